"""The executive in Python, twin of `executive.c`: the same bytes in give the same bytes out."""

from fsw.executive import services, session
from fsw.executive.limits import EVENT_REPORT, boot_interval, housekeeping_size, report_room
from fsw.executive.program import Image, Program
from fsw.executive.state import State
from protocol import control
from protocol.cyclic import CyclicCodec
from protocol.packets import Telecommand
from protocol.services import EVENT, EVENT_REPORTS, TELECOMMAND_ID
from protocol.spacepacket import (
    ACTUATOR_APID,
    CROSSLINK_APID,
    SENSOR_APID,
    PacketError,
    data_of,
    identification_of,
    is_intact,
)


class PythonComputer:
    """With `defaults` it boots flying on the image's parameters, like firmware; else it awaits a session."""

    def __init__(self, image: Image, program: Program, defaults: bool = False) -> None:
        dictionary = image.dictionary
        self._state = State(image, program)
        self._sensors = CyclicCodec(SENSOR_APID, dictionary.sensors)
        self._actuators = CyclicCodec(ACTUATOR_APID, dictionary.actuators)
        self._crosslink = CyclicCodec(CROSSLINK_APID, dictionary.crosslink)
        self._report_room, self._report_size = report_room(dictionary), housekeeping_size(dictionary)
        if defaults:
            self._state.core.parameters = list(image.parameters)
            self._state.loaded = len(image.parameters)
            self._state.start(image.epoch_ms, boot_interval(dictionary), 0)

    def exchange(self, packet: bytes) -> list[bytes]:
        self._state.outbox = []
        try:
            return self._dispatch(bytes(packet)) + self._state.outbox
        except PacketError:
            self._state.discarded += 1
            return []

    def close(self) -> None:
        """It holds nothing that needs releasing."""

    def _dispatch(self, packet: bytes) -> list[bytes]:
        state, identification = self._state, identification_of(packet)
        if identification == SENSOR_APID and state.running:
            return self._cycle(*self._admit(self._sensors, packet))
        if identification == CROSSLINK_APID and state.running and self._crosslink.fields:
            cycle, raws = self._admit(self._crosslink, packet)
            state.core.call("hear", [cycle, *raws])
            return []
        if identification == TELECOMMAND_ID:
            services.obey(state, Telecommand.unpack(packet), packet)
            return []
        if identification == control.REQUEST_ID and is_intact(packet) and len(data_of(packet)) >= 2:
            return [session.answer(state, packet)]
        raise PacketError("the executive has no use for this packet.")

    def _admit(self, codec: CyclicCodec, packet: bytes) -> tuple[int, list[int]]:
        """Unpack, and bring each value into its range: the flight code is proved safe only there."""
        cycle, raws = codec.unpack(packet)
        for index, field in enumerate(codec.fields):
            low, high = field.raw_range
            if not low <= raws[index] <= high:
                raws[index] = low if raws[index] < low else high
                self._state.saturated += 1
        return cycle, raws

    def _cycle(self, cycle: int, sensors: list[int]) -> list[bytes]:
        state, events = self._state, self._state.dictionary.events
        state.cycle = state.core.next = cycle
        services.release(state)
        outputs = state.core.step(cycle, sensors)
        count, waiting = len(self._actuators.fields), state.core.events
        packets = [self._actuators.pack(cycle, outputs[:count])]
        if self._crosslink.fields:
            packets.append(self._crosslink.pack(cycle, outputs[count:]))
        state.report_due |= bool(state.interval) and cycle % state.interval == 0
        room = self._report_room - sum(map(len, state.outbox))
        for identifier in sorted(waiting)[
            : max(0, room - state.report_due * self._report_size) // EVENT_REPORT
        ]:
            report = EVENT.pack(identifier, cycle, waiting.pop(identifier))
            state.tell(EVENT_REPORTS[events[identifier].severity], report)
        if state.report_due and room >= self._report_size:
            state.report_due = False
            state.tell_housekeeping()
        return packets
