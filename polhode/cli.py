"""The command line. Each module of `polhode.commands` is one command, with a function of the same name."""

import errno
import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated

import typer

from polhode import __version__, commands, startup
from protocol.errors import PolhodeError, RunError

INTERRUPTED = 130
_FIRST = (
    "run",
    "examples",
    "check",
    "report",
    "verify",
    "campaign",
    "firmware",
    "board",
    "replay",
    "console",
    "send",
    "calibrate",
    "estimate",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"polhode {__version__}")
        raise typer.Exit


def _polhode(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Attitude-control flight software for small satellites, with its test bench.

    Start with: polhode run mission

    Exit status: 0 all is well, 1 a requirement failed, 2 bad input, 3 the run broke.
    """


def build_app(only: str | None = None) -> typer.Typer:
    """With `only` naming a command, the others are not even imported."""
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_polhode)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    for name in [only] if only in names else names:
        app.command(name)(getattr(import_module(f"polhode.commands.{name}"), str(name)))
    return app


@contextmanager
def _checked_output() -> Iterator[None]:
    """What is printed is flushed here, since at exit a failure could no longer be explained."""
    try:
        try:
            yield
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if error.filename or error.errno not in (
            errno.ENOSPC,
            errno.EDQUOT,
            errno.EFBIG,
            errno.EIO,
            errno.EPIPE,
        ):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for what is still in its buffer
        if error.errno == errno.EPIPE:  # its reader has seen enough
            sys.exit(1)
        raise RunError(
            f"cannot write to standard output: {error.strerror}. Free some space, or send it elsewhere."
        ) from error


def main() -> None:
    startup.hurry()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name may hold what the terminal's code page lacks
    try:
        with _checked_output():
            build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="polhode")
    except PolhodeError as error:
        from protocol.text import printable

        print("polhode: " + "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
