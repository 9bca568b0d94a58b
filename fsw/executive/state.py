"""What the Python executive remembers, and the reports that it makes from that."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from fsw.executive.core import Core
from fsw.executive.limits import BOOT_EPOCH_MS
from fsw.executive.program import Image, Program
from protocol.cyclic import layout
from protocol.dictionary import Field, Reason
from protocol.packets import Telecommand, Telemetry
from protocol.services import STRUCTURE_ID, Tell, housekeeping_fields
from protocol.spacepacket import SEQUENCE_COUNTS
from protocol.storage import compress_dictionary
from protocol.timecode import TimeCode, pack_time


class Refusal(Exception):
    """Raised by a check, before anything has changed. It never leaves the executive."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason


def require(condition: bool, otherwise: Reason = Reason.MALFORMED) -> None:
    if not condition:
        raise Refusal(otherwise)


def require_in_range(field: Field, raw: int) -> None:
    require(field.raw_range[0] <= raw <= field.raw_range[1], Reason.OUT_OF_RANGE)


@dataclass(frozen=True)
class Activity:
    """A telecommand that waits in the schedule."""

    time_ms: int
    command: Telecommand
    packet: bytes

    def pack(self, code: TimeCode) -> bytes:
        return pack_time(self.time_ms, code) + self.packet


class State:
    def __init__(self, image: Image, program: Program) -> None:
        self.image = image
        self.dictionary = image.dictionary
        self.core = Core(image, program)
        self.loaded = 0  # how many parameters, from the first, belong to one set
        self.running = False
        self.outbox: list[bytes] = []
        self._housekeeping = layout(housekeeping_fields(image.dictionary))
        self.epoch_ms, self.session = BOOT_EPOCH_MS, 0
        self._clear(0, 0)

    def _clear(self, cycle: int, interval: int) -> None:
        self.interval = interval
        self.cycle = self.core.next = cycle
        self.accepted = self.rejected = self.discarded = self.saturated = 0
        self.schedule: list[Activity] = []  # in order of release
        self.releasing = True  # whether the schedule is enabled
        self.report_due = False  # periodic housekeeping waits for room
        self._sent: Counter[Tell] = Counter()

    def start(self, epoch_ms: int, interval: int, session: int) -> None:
        self.epoch_ms, self.session = epoch_ms, session
        self._clear(0, interval)
        self.core.start_clock(epoch_ms, is_set=True)
        self.core.start()
        self.core.stored = b""  # so that no run depends on the one before
        self.running = True

    def restart(self, cycle: int, interval: int, keeps_time: bool) -> None:
        self._clear(cycle, interval)
        if not keeps_time:
            self.core.clock.set(cycle, BOOT_EPOCH_MS, is_set=False)
        self.core.restart()
        self.running = True

    @cached_property
    def description(self) -> bytes:
        return compress_dictionary(self.dictionary)

    @property
    def now_ms(self) -> int:
        return self.core.clock.read(self.cycle)

    def counters(self) -> list[int]:
        counts = (self.accepted, self.rejected, self.discarded, self.saturated, len(self.schedule))
        return [count % 2**31 for count in counts]

    def tell(self, kind: Tell, data: bytes = b"", destination: int = 0) -> None:
        service, subtype = kind.value
        count, of_kind = self._sent.total() % SEQUENCE_COUNTS, self._sent[kind] % 2**16
        code = self.dictionary.time_code
        self.outbox.append(
            Telemetry(service, subtype, data, self.now_ms, count, of_kind, destination, code).pack()
        )
        self._sent[kind] += 1

    def tell_housekeeping(self, destination: int = 0) -> None:
        values = self._housekeeping.pack(self.cycle, *self.counters(), *self.core.housekeeping())
        self.tell(Tell.HOUSEKEEPING, STRUCTURE_ID + values, destination)
