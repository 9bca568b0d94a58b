"""Arguments and flags that several commands share."""

import atexit
import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polhode import startup
from protocol.errors import PolhodeError, RunError

if TYPE_CHECKING:
    from sil.scenario.model import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a built-in example's name.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a key of the scenario. Repeatable."),
]
EngineName = Annotated[
    str | None,
    typer.Option(
        "--engine", metavar="ENGINE", help="What runs the flight code: python, float64, float32 or fixed."
    ),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Seed of the noise, instead of the scenario's.")
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the summary as JSON, and nothing else, on standard output.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace the results that the folder already holds.")]
Baud = Annotated[int | None, typer.Option("--baud", metavar="RATE", help="Baud rate of a serial port.")]
Framing = Annotated[
    str,
    typer.Option(
        "--framing",
        metavar="cobs|plain",
        help="How --listen carries packets; plain is back to back, as Yamcs does.",
    ),
]
Member = Annotated[str | None, typer.Option("--member", metavar="NAME", help="Which member of a formation.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
RunFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The run folder; by default a new one in runs/.")
]
TelemetryFile = Annotated[Path, typer.Argument(metavar="DATA.csv", help="Telemetry, a row for each time.")]
Tle = Annotated[
    Path | None,
    typer.Option("--tle", metavar="FILE", help="The orbit, as a TLE or an OMM of the data's day."),
]
ColumnNames = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="OURS=THEIRS",
        help="Read a column of another name, as in mag_x_nt=BX. Repeatable.",
    ),
]
OwnCode = Annotated[
    Path | None,
    typer.Option(
        "--software", metavar="FILE.c", help="Compile and run your own flight code in place of Polhode's."
    ),
]
Junit = Annotated[
    Path | None, typer.Option("--junit", metavar="FILE", help="Also write the verdicts as JUnit XML.")
]


def load_scenario(
    name: str, settings: list[str] | None, software: Path | None = None, **run_keys: Any
) -> "Scenario":
    """The scenario with `--set` applied, and then those keys of `[run]` that a flag has given."""
    from sil.scenario.reading import load, parse_settings

    flags = {f"run.{key}": value for key, value in run_keys.items() if value is not None}
    flags |= {"software.file": str(software)} if software else {}
    scenario = load(name, parse_settings(settings or ()) | flags)
    startup.started()
    return scenario


@contextmanager
def judged(junit: Path | None, name: str, load: Callable[[], "Scenario"]) -> Iterator["Scenario"]:
    """Loads the scenario. Until the verdicts are written, `junit` holds an error, and never an earlier pass."""
    if junit is None:
        yield load()
        return
    from sil.results.folder import check_no_input
    from sil.results.junit import is_junit, write_unfinished

    unfinished = "it was killed, or is still going"
    if is_junit(junit):  # anything else may be an input, which is not known yet
        write_unfinished(junit, name, unfinished)
    try:
        scenario = load()
        check_no_input([junit], scenario.origin.files)
        if junit.is_file() or not junit.exists():  # a pipe takes one document
            write_unfinished(junit, name, unfinished)
        yield scenario
    except PolhodeError as error:
        if is_junit(junit) or not junit.exists():
            with suppress(PolhodeError):
                write_unfinished(junit, name, str(error))
        raise


def free_folder(parent: str, name: str) -> Path:
    """A new folder, named after the scenario's file: runs/mission, then runs/mission-2.

    Making it is what claims it, so commands that start together get one each. Left empty, it goes at exit.
    """
    stem, made = Path(name).stem or "run", [] if Path(parent).exists() else [Path(parent).absolute()]
    atexit.register(_remove_empty, made)
    for number in itertools.count(1):
        folder = Path(parent, stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            if not os.path.lexists(folder):
                raise RunError(
                    f"cannot write {folder}: {error.strerror}. Name a folder with --out."
                ) from error
        else:
            made.insert(0, folder.absolute())
            break
    return folder


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
