"""The flight code with its parameters, clock and store. Twin of `core.c`."""

from collections.abc import Sequence

from fsw.executive import store
from fsw.executive.clock import Clock
from fsw.executive.limits import BOOT_EPOCH_MS
from fsw.executive.program import Image, Program
from protocol.dictionary import NO_EVENT, SAVE, SET_TIME
from protocol.timecode import DAY_MS


class Core:
    def __init__(self, image: Image, program: Program) -> None:
        self._image, self._program = image, program
        self.parameters = [0] * len(image.dictionary.parameter_fields)
        self.stored = b""
        self.events: dict[int, int] = {}  # the arguments of those that are yet to be reported
        self.next = 0  # the cycle in which a command acts
        self._build = 0
        self.start_clock(BOOT_EPOCH_MS, is_set=False)

    def start_clock(self, time_ms: int, is_set: bool) -> None:
        self.clock = Clock(1000 * self._image.dictionary.period_us, time_ms, is_set)

    def call(self, entry: str, inputs: Sequence[int] = ()) -> list[int]:
        return self._program.call(entry, self.parameters, inputs)

    def start(self) -> None:
        """As the scenario begins. The parameters hold the built-in values."""
        identity = bytes.fromhex(self._image.dictionary.hash + self._image.logic)
        self._build = store.build_stamp(identity, self.parameters)
        self.call("reset")
        self.events = {}

    def restart(self) -> None:
        """As after a reset in flight, with what the store holds."""
        self.start()
        count = len(self.parameters)
        outcome, values = store.unpack(self._image, self.stored, self._build)
        values = values or [*self.parameters, *self.call("keep")]
        self.parameters = values[:count]
        self.call("reset")
        self.call("restart", [outcome.value, *values[count:]])

    def step(self, cycle: int, sensors: Sequence[int]) -> list[int]:
        """Gives the actuators and the crosslink."""
        now = divmod(self.clock.read(cycle), DAY_MS)
        results = self.call("step", [cycle, *now, int(self.clock.is_set), *sensors])
        first_event = len(results) - len(self._image.dictionary.events)
        self.events |= {event: each for event, each in enumerate(results[first_event:]) if each != NO_EVENT}
        *outputs, day, millisecond, corrects = results[:first_event]
        if corrects:
            self.clock.set(cycle, day * DAY_MS + millisecond)
        self.next = cycle + 1
        return outputs

    def housekeeping(self) -> list[int]:
        return self.call("housekeeping", [int(self.clock.is_set)])

    def command(self, name: str, arguments: Sequence[int]) -> int:
        """Gives a `Reason`."""
        reason = self.call(f"command_{name}", arguments)[0]
        if not reason and name == SET_TIME:
            self.clock.set(self.next, arguments[0] * DAY_MS + arguments[1])
        if not reason and name == SAVE:
            self.stored = store.pack(self._image, self._build, 1, [*self.parameters, *self.call("keep")])
        return reason
