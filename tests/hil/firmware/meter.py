"""Counts the instructions that a board's firmware executes for each cycle of a recording, and its stack."""

import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.firmware.build import board_sources, compile_image
from hil.link.board import boot
from hil.link.launch import QEMU
from protocol.control import start_session
from protocol.cyclic import SENSOR_APID, apid_of
from protocol.envelope import REPLY_ID, REQUEST_ID, Envelope, Kind
from protocol.framing import Deframer, frame
from protocol.spacepacket import split_packets

_UART_INTERRUPTS = {"stm32f405": "USART1_INTERRUPT", "microbit": "UART_INTERRUPT"}


@dataclass(frozen=True)
class Usage:
    instructions: np.ndarray  # of each cycle
    stack_bytes: int  # the most that was ever written to
    stack_bound: int  # that of the metered image, which is a little deeper than the firmware
    same_bytes: bool  # whether the board sent all that the Python station did


class Transcript:
    """The frames that a bench would send, and what the Python station answers."""

    def __init__(self, station):
        self._station, self.frames, self.answers, self.is_cycle = station, [], [], []
        self.exchange(b"", Kind.OPEN)

    def exchange(self, packet, kind=Kind.CARRY):
        self.frames.append(frame(Envelope(kind, 1, len(self.frames), packet).pack(REQUEST_ID)))
        self.answers.append(self._station.poll(self.frames[-1], 0))
        self.is_cycle.append(apid_of(packet) == SENSOR_APID)
        return split_packets(Envelope.unpack(*Deframer().feed(self.answers[-1]), REPLY_ID).content)


def measure(software, engine, board, recording, folder):
    said = Transcript(boot(software, engine))
    start_session(
        said,
        software.dictionary,
        software.logic,
        recording.parameters,
        recording.epoch,
        recording.housekeeping_cycles,
    )
    for packet, _ in recording.exchanges():
        said.exchange(packet)
    (folder / "frames").write_bytes(b"".join(struct.pack("<I", len(each)) + each for each in said.frames))
    image = _metered(software, engine, board)
    (folder / "flash").write_bytes(image.binary)
    options = "-nodefaults -display none -semihosting -icount shift=6 -serial file:sent -kernel flash"
    subprocess.run([QEMU, "-M", board.machine, *options.split()], cwd=folder, check=True, timeout=1800)
    yardstick, *ticks, stack = np.fromfile(folder / "ticks", "<u4").tolist()
    instructions = np.rint(np.array(ticks)[said.is_cycle] * 100_000 / yardstick).astype(int)
    return Usage(
        instructions, stack, image.stack_bytes, (folder / "sent").read_bytes() == b"".join(said.answers)
    )


def _metered(software, engine, board):
    sources = board_sources(software, engine, board, None)
    hook = "int metered_poll(void);\n#define polhode_poll metered_poll\n"
    whole = sources["firmware.c"].replace(
        '#include "cortex.c"', hook + '#include "cortex.c"\n#undef polhode_poll'
    )
    whole += f"#define METER_INTERRUPT {_UART_INTERRUPTS[board.name]}\n"
    return compile_image(
        sources | {"firmware.c": whole + Path(__file__).with_name("meter.c").read_text()},
        board.for_engine(engine),
    )
