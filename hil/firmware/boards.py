"""The chips that we build for."""

from dataclasses import dataclass, replace

from fsw.build import Engine
from protocol.errors import InputError, suggest

PORTABLE = "portable"
KIB = 1024

DEFAULT_BAUD = 115_200
_INTEGER_TARGET, _INTEGER_FRAME = "thumb-freestanding-eabi", 36


@dataclass(frozen=True)
class Board:
    name: str  # its own start-up code is c/NAME.c
    target: str
    cpu: str
    machine: str  # QEMU's name for it
    flash_origin: int
    flash_bytes: int
    ram_bytes: int
    exception_frame: int  # what the core pushes on an interrupt, with the padding that aligns it
    bauds: tuple[int, ...]
    clock_hz: int
    clocks_per_instruction: (
        float  # assumed for flight code, from the core's timings and the flash's wait states
    )
    integer_cpu: str | None = None  # the same without its floating-point unit, if it has one

    def for_engine(self, engine: Engine) -> "Board":
        """Fixed point leaves that unit off, so an interrupt has none of its registers to save."""
        if engine != "fixed" or not self.integer_cpu:
            return self
        return replace(self, target=_INTEGER_TARGET, cpu=self.integer_cpu, exception_frame=_INTEGER_FRAME)


_BAUDS = (4800, 9600, 19200, 38400, 57600, 115200, 250000)
BOARDS = {
    board.name: board
    for board in (
        Board(
            name="stm32f405",
            target="thumb-freestanding-eabihf",
            cpu="cortex_m4+vfp4d16sp+no_movt",  # constants that lie in a pool take less room
            machine="netduinoplus2",
            flash_origin=0x0800_0000,
            flash_bytes=1024 * KIB,
            ram_bytes=128 * KIB,
            exception_frame=108,
            bauds=tuple(sorted((*_BAUDS, 230400, 460800, 921600, 1000000, 2000000))),
            clock_hz=168_000_000,
            clocks_per_instruction=2.4,  # of which one is waiting: five clocks for each 16 bytes of code
            integer_cpu="cortex_m4+no_movt",
        ),
        Board(
            name="microbit",
            target=_INTEGER_TARGET,
            cpu="cortex_m0",
            machine="microbit",
            flash_origin=0,
            flash_bytes=256 * KIB,
            ram_bytes=16 * KIB,
            exception_frame=_INTEGER_FRAME,
            bauds=_BAUDS,  # its USB chip truncates the divisor, and misses every other fast rate
            clock_hz=16_000_000,
            clocks_per_instruction=1.5,  # a load or a store takes two, and a branch three
        ),
    )
}


def board_named(name: str, *others: str) -> Board:
    """`others` are further names to offer, which the caller has dealt with."""
    if name not in BOARDS:
        raise InputError(f"there is no board '{name}'. {suggest(name, [*BOARDS, *others])}")
    return BOARDS[name]


def board_engine(named: str | None, scenario_engine: str) -> Engine:
    """A board runs `fixed`, unless the user or the scenario asks for `float32`."""
    if named not in (None, "fixed", "float32"):
        raise InputError(f"a microcontroller cannot run the {named} engine. Use --engine fixed or float32.")
    return "float32" if (named or scenario_engine) == "float32" else "fixed"
