"""polhode decode"""

import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from io import BytesIO
from itertools import chain, count, groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO, TextIO

import typer

from polhode.options import Force, Member, Settings, load_scenario
from protocol.errors import InputError, RunError
from protocol.text import is_text, printable, read_text

if TYPE_CHECKING:
    from hil.replay.recording import Recording
    from protocol.dictionary import Dictionary

_PROBLEMS_SHOWN = 100
_LARGEST_DUMP = 200_000_000  # bytes of text


def decode(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE", help="A run folder, its packets.bin, or a serial capture, raw or as a hex dump."
        ),
    ],
    table: Annotated[
        str, typer.Option(metavar="NAME", help="housekeeping, events, commands, or from a recording sensors.")
    ] = "housekeeping",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The CSV file; by default standard output.")
    ] = None,
    force: Force = False,
    scenario: Annotated[
        str | None,
        typer.Option("--scenario", metavar="SCENARIO", help="Take the dictionary from this scenario."),
    ] = None,
    dictionary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take it from this dictionary.json.")
    ] = None,
    member: Member = None,
    settings: Settings = None,
) -> None:
    """Turn stored packets into CSV in engineering units, and report gaps and damage."""
    from polhode.interface import packets_in, scenario_dictionary, stored_dictionary
    from protocol.tables import TABLES
    from protocol.words import choose

    table = choose(table, (*TABLES, "sensors"), "a table")
    if scenario and dictionary:
        raise InputError("--scenario and --dictionary both name a dictionary. Give one of them.")
    if not scenario and (settings or (member and source.is_file())):
        raise InputError("--set, and --member with a file, choose a scenario's dictionary. Add --scenario.")
    recording = _recording(source, member, bool(scenario or dictionary)) if table == "sensors" else None
    packets = recording.path if recording else packets_in(source, member) if source.is_dir() else source
    if not packets.is_file():
        raise InputError(f"{packets} is not a file. Name a run folder, a packets.bin or a saved capture.")
    if out and out.is_file() and (not force or out.samefile(packets)):
        raise InputError(
            f"{out} exists. Name another file" + ("." if force else ", or replace it with --force.")
        )

    beside = packets.with_name("dictionary.json")
    if not (scenario or dictionary or recording or beside.exists()):
        raise InputError(
            f"there is no dictionary.json beside {packets}. Say which flight software sent it, "
            "with --scenario SCENARIO or --dictionary FILE."
        )
    if out:
        from sil.results.folder import check_no_input

        sources = load_scenario(scenario, settings).origin.files if scenario else ()
        check_no_input([out], [beside, dictionary or beside, *sources])
    try:
        if recording:
            from hil.replay.samples import sensor_rows

            _write(sensor_rows(recording), out)
        elif scenario:
            named = scenario_dictionary(scenario, settings, member)[1]
            _convert(packets, _reconciled(named, beside, packets, of_scenario=True), table, out)
        else:
            named = stored_dictionary(dictionary or beside)
            _convert(packets, _reconciled(named, beside, packets, of_scenario=False), table, out)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(
            f"cannot use {error.filename or out or 'standard output'}: {error.strerror}. "
            "Check the path, its permissions and the free space."
        ) from error


def _reconciled(named: "Dictionary", beside: Path, packets: Path, of_scenario: bool) -> "Dictionary":
    """Another dictionary of the same layout has other scales, so it would give wrong numbers and no error."""
    from polhode.interface import stored_dictionary

    try:
        stored = stored_dictionary(beside)
    except InputError:  # absent or damaged, which is a reason to name another
        return named
    if stored.hash == named.hash:
        return named
    differs = f"{beside} is dictionary {stored.hash}, but the one that was named is {named.hash}"
    if packets.name == "packets.bin":
        print(printable(f"polhode: {differs}. The first is that of the run, so it is used."), file=sys.stderr)
        return stored
    if of_scenario:
        raise InputError(f"{differs}. Name the right one with --dictionary, or move the capture.")
    return named


def _opened(packets: Path) -> BinaryIO:
    """A board's boot text may fill the start of a raw capture too."""
    from protocol.capture import read_packets
    from protocol.hexdump import from_hex_dump

    with packets.open("rb") as file:
        dumped = is_text(packets) and not any(isinstance(item, bytes) for item in read_packets(file))
    if dumped:
        return BytesIO(b"".join(from_hex_dump(read_text(packets, _LARGEST_DUMP), str(packets))))
    return packets.open("rb")


def _recording(source: Path, member: str | None, named: bool) -> "Recording":
    from hil.replay.replay import find_recording

    if named:
        raise InputError("a recording carries its own dictionary. Leave --scenario and --dictionary out.")
    return find_recording(source, member)


def _target(out: Path | None) -> AbstractContextManager[TextIO]:
    return out.open("w", encoding="utf-8", newline="") if out else nullcontext(sys.stdout)


def _write(rows: Iterable[Sequence[object]], out: Path | None) -> int:
    """Gives the number of rows below the heading."""
    with _target(out) as target:
        writer, written = csv.writer(target, lineterminator="\n"), -1
        for row in rows:
            writer.writerow(row)
            written += 1
        target.flush()
    return written


def _write_plain(heading: Sequence[object], batches: Iterable[list[list[Any]]], out: Path | None) -> int:
    """The same from batches of columns, in which no cell needs quotes."""
    from pydantic_core import to_json  # prints a number's shortest exact form ten times as fast as repr()

    def lines(rows: Iterable[Sequence[Any]]) -> str:
        return to_json(list(rows))[2:-2].replace(b"],[", b"\n").replace(b'"', b"").decode()

    def is_constant(column: list[Any]) -> bool:
        return bool(column[0] == column[-1] and column.count(column[0]) == len(column))

    with _target(out) as target:
        csv.writer(target, lineterminator="\n").writerow(heading)
        written = 0
        for columns in batches:
            rows, joined = len(columns[0]), list[list[Any]]()
            for constant, run in groupby(columns, is_constant):  # half of all, which are then printed once
                alike = list(run)
                joined += [[lines([[column[0] for column in alike]])] * rows] if constant else alike
            target.writelines([lines(zip(*joined, strict=True)), "\n"])
            written += rows
        target.flush()
    return written


def _convert(packets: Path, dictionary: "Dictionary", table: str, out: Path | None) -> None:
    from protocol.tables import Decoder

    problems = count(1)

    def complain(problem: str) -> None:
        if (number := next(problems)) <= _PROBLEMS_SHOWN:
            print(printable(problem), file=sys.stderr)
        elif number == _PROBLEMS_SHOWN + 1:
            print("Further problems are only counted.", file=sys.stderr)

    with ExitStack() as files:
        decoder = Decoder(files.enter_context(_opened(packets)), dictionary, complain)
        labels = (label for field in dictionary.housekeeping for label in field.labels)
        plain = table == "housekeeping" and all(map(str.isidentifier, labels))
        parts: Iterator[Any] = decoder.rows(table)
        parts = chain([next(parts)], decoder.housekeeping_columns()) if plain else parts
        first = list(islice(parts, 2))  # so that nothing is written for a file that is of no use
        if not decoder.packets:
            raise InputError(f"{packets} holds no packet. Check the file, and the baud rate of a capture.")
        if len(first) == 1 and decoder.unreadable and table == "housekeeping":
            raise InputError(
                f"no housekeeping in {packets} fits this dictionary. Name the scenario that it comes from."
            )
        parts = chain(first, parts)
        written = _write_plain(next(parts), parts, out) if plain else _write(parts, out)
    gaps = decoder.gaps
    print(
        f"{written:,} rows of {table} from {decoder.packets:,} packets. Gaps: {gaps.gaps:,} "
        f"({gaps.missing:,} packets missing). Damaged bytes: {decoder.damaged_bytes:,}. "
        f"Unreadable packets: {decoder.unreadable:,}.",
        file=sys.stderr,
    )
