"""Cross-compiles the flight software for a board, with the `ziglang` package."""

import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from fsw.build import Engine, Software
from fsw.codegen import cache
from fsw.codegen.compiler import PORTABLE_FLAGS, ZIG, run_compiler, scratch_folder, write_sources
from hil.firmware import stack, timing
from hil.firmware.boards import DEFAULT_BAUD, Board
from hil.firmware.image import Firmware
from hil.firmware.portable import handwritten, portable_sources
from protocol.errors import InputError

_FLAGS = ("-O2", "-g0", "-ffreestanding", "-ffunction-sections", "-fdata-sections", "-fomit-frame-pointer")
# For the C alone: given to the linker too, -Os would strip the symbols. Scheduling the instructions would cost
# more registers than a Cortex-M gains by it, and padding before a loop would run in the loop around it.
_SMALL = ("-Os", "-mllvm", "-enable-misched=false", "-falign-loops=1")


def build_firmware(software: Software, engine: Engine, board: Board, baud: int | None = None) -> Firmware:
    firmware = compile_image(board_sources(software, engine, board, baud), board.for_engine(engine))
    for memory, needed, present in (
        ("flash", firmware.flash_bytes, board.flash_bytes),
        ("RAM", firmware.ram_bytes, board.ram_bytes),
    ):
        if needed > present:
            raise InputError(
                f"this firmware needs {needed:,} bytes of {memory}, and the {board.name} has {present:,}. "
                "Leave devices or features out of the scenario, or choose a larger board."
            )
    return firmware


def board_sources(software: Software, engine: Engine, board: Board, baud: int | None) -> dict[str, str]:
    """`firmware.c` includes the rest, so that the stack can be bounded from one listing."""
    baud = DEFAULT_BAUD if baud is None else baud
    if baud not in board.bauds:
        raise InputError(
            f"the {board.name} cannot keep {baud} baud. Choose from: {', '.join(map(str, board.bauds))}."
        )
    units = ("polhode.c", "cortex.c", f"{board.name}.c")
    whole = f"#define BOARD_BAUD {baud}u\n" + "".join(f'#include "{name}"\n' for name in units)
    return (
        portable_sources(software, engine)
        | handwritten("board.h", "cortex.ld", *units[1:])
        | {"firmware.c": whole}
    )


def compile_image(sources: Mapping[str, str], board: Board) -> Firmware:
    if not can_cross_compile():
        raise InputError("building for a board needs the extra `firmware`. Run `pip install ziglang`.")
    method = (
        metadata.version("ziglang"),
        _FLAGS,
        _SMALL,
        PORTABLE_FLAGS,
        board.target,
        board.cpu,
        board.flash_origin,
        board.exception_frame,
    )
    key = cache.digest(
        repr((method, *map(inspect.getsource, (stack, timing)), sorted(sources.items()))).encode()
    )
    with suppress(OSError):
        if (image := cache.find(key, ".elf")) and (paths := cache.find(key, ".json")):
            return Firmware(image.read_bytes(), board.flash_origin, json.loads(paths.read_bytes()))
    with scratch_folder(sources) as folder:
        firmware = _compile(folder, board)
    cache.store(key, ".elf", firmware.elf)
    cache.store(key, ".json", json.dumps(firmware.longest_paths).encode())
    return firmware


def can_cross_compile() -> bool:
    return find_spec("ziglang") is not None


def _compile(folder: Path, board: Board) -> Firmware:
    compiler = (*ZIG, "cc", "-target", board.target, f"-mcpu={board.cpu}", "-fno-sanitize=undefined", *_FLAGS)
    run_compiler([*compiler, *PORTABLE_FLAGS, *_SMALL, "-S", "firmware.c", "-o", "firmware.s"], folder)
    assembly = (folder / "firmware.s").read_text(encoding="utf-8")
    worst = stack.worst_stack(assembly, board.exception_frame)
    script = (folder / "cortex.ld").read_text(encoding="utf-8")
    write_sources(
        {"firmware.ld": f"FLASH_ORIGIN = {board.flash_origin};\nSTACK_SIZE = {worst};\n{script}"}, folder
    )
    run_compiler(
        [
            *compiler,
            "firmware.s",
            "-T",
            "firmware.ld",
            "-Wl,--gc-sections",
            f"-Wl,--entry={stack.RESET}",
            "-o",
            "firmware.elf",
        ],
        folder,
    )
    return Firmware(
        (folder / "firmware.elf").read_bytes(), board.flash_origin, timing.longest_paths(assembly)
    )
