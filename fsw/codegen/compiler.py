"""Compiles C into a shared library, through a cache that many processes may use at once."""

import ctypes
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from fsw.codegen import cache
from protocol.errors import RunError

ZIG = (sys.executable, "-m", "ziglang")

# Without contraction every floating-point operation rounds as Python's does, so results match bit for bit.
PORTABLE_FLAGS = ("-std=c99", "-ffp-contract=off", "-fno-math-errno")
# GCC 12's vectoriser fuses a multiply with an add-subtract even so.
HOST_FLAGS = (
    *PORTABLE_FLAGS,
    "-fno-tree-vectorize",
    "-fno-trapping-math",
    "-fPIC",
    "-fno-semantic-interposition",
    "-shared",
)
NO_COMPILER = "no working C compiler was found. For the fast engines run `pip install ziglang`, or set CC."


_TRIAL = """#include <math.h>
#include <stdint.h>
double trial(int32_t x) { return sqrt(x); }
#if defined(__GNUC__) && !defined(__clang__)
void built_by_gcc(void) {}
#endif
"""


def find_compiler() -> tuple[str, ...] | None:
    """The command that compiles for this machine: `$CC` or `cc` if it works, else the `ziglang` package."""
    # On Windows a backslash is part of a path, and the way of splitting that knows so leaves the quotes on.
    words = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    named = tuple(word if os.name == "posix" else word.strip('"') for word in words) or ("cc",)
    if (program := shutil.which(named[0])) and _works(named, program):
        return named
    if importlib.util.find_spec("ziglang"):
        return (*ZIG, "cc", "-fno-sanitize=undefined")
    return None


@lru_cache
def _works(command: tuple[str, ...], program: str) -> bool:
    """A Mac has a `cc` even without the developer tools, and a Linux may lack the C library's headers."""
    try:
        _kind(command, program)
    except (RunError, OSError) as error:
        said = str(error).partition("\n")[2].strip().partition("\n")[0][:200]
        print(
            f"polhode: passing over {shlex.join(command)}, which cannot compile{f' ({said})' * bool(said)}. "
            "Set CC to a working compiler to use your own.",
            file=sys.stderr,
        )
        return False
    return True


@lru_cache
def _kind(command: tuple[str, ...], program: str) -> bytes:
    """By trial, since `cc`, and on a Mac even `gcc`, may be clang. A compiler that does not work raises.

    The answer is kept in the cache, until the program or the system is replaced.
    """
    facts = (command, program, Path(program).stat().st_mtime_ns, os.uname() if os.name == "posix" else "")
    key = cache.digest(repr((facts, _TRIAL)).encode())
    with suppress(OSError):
        if path := cache.find(key, ".txt"):
            return path.read_bytes()
    with scratch_folder({"trial.c": _TRIAL}) as folder:
        run_compiler([*command, *HOST_FLAGS, "trial.c", "-o", "trial.so"], folder)
        kind = b"gcc" if b"built_by_gcc" in (folder / "trial.so").read_bytes() else b"other"
    cache.store(key, ".txt", kind)
    return kind


def _is_gcc(command: tuple[str, ...]) -> bool:
    return command[: len(ZIG)] != ZIG and _kind(command, shutil.which(command[0]) or "") == b"gcc"


def c_sources(module_file: str, *names: str) -> dict[str, str]:
    """Hand-written C, from the folder `c` beside a module."""
    return {name: (Path(module_file).parent / "c" / name).read_text(encoding="utf-8") for name in names}


def write_sources(sources: Mapping[str, str], folder: Path) -> None:
    for name, text in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


@contextmanager
def scratch_folder(files: Mapping[str, str]) -> Iterator[Path]:
    """A temporary folder that holds `files`."""
    try:
        with tempfile.TemporaryDirectory(prefix="polhode-", ignore_cleanup_errors=True) as folder:
            write_sources(files, Path(folder))
            yield Path(folder)
    except OSError as error:
        raise RunError(
            f"cannot work in the temporary folder: {error}. Free some space or set TMPDIR."
        ) from error


def run_compiler(command: Sequence[str], folder: Path) -> None:
    result = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
    )
    if result.returncode:
        raise RunError(
            f"the C compiler failed ({shlex.join(command[:3])} ...). Set CC to a working compiler, "
            f"or use --engine python.\n{result.stderr[-2000:]}".rstrip()
        )


def _processor_features() -> list[str]:
    try:
        from numpy._core._multiarray_umath import __cpu_features__ as features
    except ImportError:
        return []
    return [name for name, present in features.items() if present]


@lru_cache
def _processor_facts() -> list[str]:
    """Linux's lines on the model and its features."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8", errors="replace") as lines:
        first = takewhile(str.strip, lines)
        return [line for line in first if line.startswith(("model", "flags", "CPU part", "Features"))]
    return []


def _processor_flags() -> list[str]:
    """Further instructions where this processor has them. They change the speed and not one bit."""
    features = {*_processor_features(), *" ".join(_processor_facts()).split()}
    names = "AVX2", "AVX512F", "AVX512VL", "AVX512DQ", "AVX512BW", "movbe", "vpclmulqdq"
    flags = {name: f"-m{name.lower()}" for name in names}
    return [flag for name, flag in (flags | {"pclmulqdq": "-mpclmul"}).items() if name in features]


def processor() -> str:
    """A compiler may use all that this processor has, as zig does, and machines may share a cache."""
    model = os.environ.get("PROCESSOR_IDENTIFIER", "")  # Windows'
    return " ".join([platform.machine(), model, *_processor_facts(), *_processor_features()])


_loaded: dict[str, ctypes.CDLL] = {}


def load_library(
    sources: Mapping[str, str], main: str, level: str = "-O2", gcc_flags: Sequence[str] = ()
) -> ctypes.CDLL:
    """Compile `main`, which includes the rest of `sources`, unless the cache has it; then load it."""
    compiler = find_compiler()
    if compiler is None:
        raise RunError(NO_COMPILER)
    tuning = gcc_flags if gcc_flags and _is_gcc(compiler) else ()
    command = [*compiler, *HOST_FLAGS, level, *tuning, *_processor_flags(), main]
    texts = (text for pair in sorted(sources.items()) for text in pair)
    key = cache.digest("\0".join([*command, processor(), sys.platform, *texts]).encode())
    if key not in _loaded:
        _loaded[key] = _from_cache(key) or _build(key, sources, command)
    return _loaded[key]


def _from_cache(key: str) -> ctypes.CDLL | None:
    with suppress(OSError):
        if path := cache.find(key, ".so"):
            return ctypes.CDLL(str(path.resolve()))
    return None


def _build(key: str, sources: Mapping[str, str], command: list[str]) -> ctypes.CDLL:
    with scratch_folder(sources) as folder:
        built = folder / f"{key}.so"
        run_compiler([*command, "-o", built.name], folder)
        cache.store(key, ".so", built.read_bytes())
        return _from_cache(key) or ctypes.CDLL(str(built))


def lane_count() -> int:
    """How many doubles a vector of `c/lanes.h` holds on this processor, or 1 if it has none such."""
    features = _processor_features()
    return 8 if "AVX512DQ" in features else 4 if "AVX2" in features else 1
