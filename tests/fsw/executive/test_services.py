"""What an operator sees, on both executives."""

from dataclasses import replace
from datetime import timedelta

import pytest
from spacepackets.ccsds.time import CdsShortTimestamp
from spacepackets.ecss import PusTc, PusTm
from spacepackets.ecss.pus_1_verification import ManagedParamsVerification, Service1Tm
from spacepackets.ecss.pus_verificator import PusVerificator
from spacepackets.ecss.tm import ManagedParams

from fsw.executive.limits import EVENT_REPORT
from fsw.executive.native import NativeComputer
from fsw.executive.python import PythonComputer
from protocol import control
from protocol.commanding import Commander
from protocol.cyclic import ACTUATOR_APID, CROSSLINK_APID, SENSOR_APID, CyclicCodec, apid_of
from protocol.dictionary import Reason
from protocol.packets import Telecommand
from protocol.telemetry import EventReport, Housekeeping, Pong, Verification, decode
from protocol.timecode import pack_time, to_milliseconds
from tests.fsw.executive.toy import CUC_IMAGE, DICTIONARY, EPOCH, IMAGE, Toy

SENSORS = CyclicCodec(SENSOR_APID, DICTIONARY.sensors)
ACTUATORS = CyclicCodec(ACTUATOR_APID, DICTIONARY.actuators)
CROSSLINK = CyclicCodec(CROSSLINK_APID, DICTIONARY.crosslink)


class Desk:
    def __init__(self, computer):
        control.start_session(computer, DICTIONARY, IMAGE.logic, IMAGE.parameters, EPOCH, 0)
        self.computer, self.commander = computer, Commander(DICTIONARY, EPOCH, source_id=2)

    def send(self, command):
        packet = self.commander.encode(command) if isinstance(command, str) else command
        return [decode(each, DICTIONARY) for each in self.computer.exchange(packet)]

    def verdict(self, command):
        return Reason(self.send(command)[-1].code)

    def ask(self, command):
        return self.send(command)[1]

    def fly(self, cycle, rate=0, alarm=0):
        actuators, crosslink, *rest = self.computer.exchange(SENSORS.pack(cycle, [rate, alarm]))
        assert ACTUATORS.unpack(actuators)[0] == CROSSLINK.unpack(crosslink)[0] == cycle
        self.torque, self.mode, self.gain, self.steps = ACTUATORS.unpack(actuators)[1]
        return [decode(each, DICTIONARY) for each in rest]

    def everything(self):
        """All that can be seen from the ground, but for the counts of commands."""
        values = self.ask("housekeeping").values
        del values["commands_accepted"], values["commands_rejected"]
        parameters = [self.ask(f"get {parameter.name}").values for parameter in DICTIONARY.parameters]
        return values, parameters, self.ask("schedule").commands


@pytest.fixture
def desk(computer):
    return Desk(computer)


def kinds(reports):
    return [(report.header.service, report.header.subtype) for report in reports]


def test_spacepackets_commands_it_and_reads_every_kind_of_report(desk):
    ping = PusTc(17, 1, apid=0x123, seq_count=77, source_id=5).pack()
    packets = desk.computer.exchange(bytes(ping))
    for text in ("get bias", "schedule", "housekeeping", "turn 1 1", "raw 9 9"):
        packets += desk.computer.exchange(desk.commander.encode(text))
    packets += desk.computer.exchange(SENSORS.pack(33, [0, 4]))[2:]
    parsed = [PusTm.unpack(packet, timestamp_len=7) for packet in packets]
    assert [(each.packet_len, each.seq_count) for each in parsed] == [
        (len(p), i) for i, p in enumerate(packets)
    ]
    types = [(each.service, each.message_subtype) for each in parsed]
    assert types[:4] == [(1, 1), (1, 3), (17, 2), (1, 7)]
    assert len(set(types)) == 13
    assert parsed[0].tm_data == ping[:4]
    assert parsed[0].pus_tm_sec_header.dest_id == 5
    after_midnight = CdsShortTimestamp.unpack(parsed[-1].timestamp).as_datetime()
    assert abs(after_midnight - (EPOCH + 33 * timedelta(seconds=0.0625))) < timedelta(milliseconds=1)


@pytest.mark.parametrize(
    ("flags", "subtypes"), [(0, []), (1, [1]), (8, [7]), (4, []), (2, [3]), (15, [1, 3, 7])]
)
def test_success_is_reported_as_asked_and_failure_always(desk, flags, subtypes):
    reports = desk.send(Telecommand(17, 1, ack_flags=flags).pack())
    assert [each.header.subtype for each in reports if not isinstance(each, Pong)] == subtypes
    assert kinds(desk.send(Telecommand(17, 9, ack_flags=flags).pack())) == [(1, 2)]


@pytest.mark.parametrize(("service", "data"), [(17, ""), (8, "0001 00000000 00000001"), (99, "")])
def test_the_verificator_of_spacepackets_completes_on_its_default_flags(desk, service, data):
    """A command that succeeds, one that the flight code refuses, and one that the executive refuses."""
    command, verificator = PusTc(service, 1, apid=0x123, app_data=bytes.fromhex(data)), PusVerificator()
    verificator.add_tc(command)
    for packet in desk.computer.exchange(bytes(command.pack())):
        if packet[7] == 1:
            report = Service1Tm.unpack(packet, ManagedParams(7), ManagedParamsVerification(bytes_err_code=2))
            result = verificator.add_tm(report)
    assert result.completed
    assert result.status.all_verifs_recvd


REFUSALS = [
    ("raw 17 1 00", Reason.MALFORMED),
    ("raw 8 1 00", Reason.MALFORMED),
    ("raw 8 1 0000", Reason.MALFORMED),
    ("raw 8 1 0000 01 00", Reason.MALFORMED),
    ("raw 20 3 02 0000 00000001", Reason.MALFORMED),
    ("raw 20 1 00", Reason.MALFORMED),
    ("raw 11 4 01 40 7000 00000000 1923c000", Reason.MALFORMED),
    (Telecommand(17, 1, pus_version=1).pack(), Reason.MALFORMED),
    ("raw 6 2", Reason.UNKNOWN_SERVICE),
    ("raw 8 1 0005", Reason.UNKNOWN_FUNCTION),
    ("raw 20 3 02 0000 00000001 002c 00000000", Reason.UNKNOWN_PARAMETER),
    ("raw 20 3 02 0000 00000001 0001 7fffffff", Reason.OUT_OF_RANGE),
    ("raw 8 1 0000 03", Reason.OUT_OF_RANGE),
    ("raw 3 31 01 0002 00000001", Reason.OUT_OF_RANGE),
    ("at 9 raw 8 1 0000 03", Reason.OUT_OF_RANGE),
    ("turn 10 1", Reason.WRONG_MODE),
    ("at 0.999 ping", Reason.TIME_PASSED),
    ("cancel 1", Reason.NOT_SCHEDULED),
    ("at 9 raw 11 3", Reason.NOT_SCHEDULABLE),
]


def test_each_refusal_gives_its_reason_and_changes_nothing(desk):
    desk.send("at 100 ping")
    desk.fly(16)
    before = desk.everything()
    assert [desk.verdict(command) for command, _ in REFUSALS] == [reason for _, reason in REFUSALS]
    assert desk.everything() == before
    assert desk.fly(17) == []
    assert control.read_counters(desk.computer)["commands_rejected"] == len(REFUSALS)


def test_the_flight_code_has_the_last_word(desk):
    desk.send("set_mode point")
    accepted, failed = desk.send("turn 30 1")
    assert (accepted.final, failed.final, failed.success) == (False, True, False)
    assert "arm it first" in failed.reason
    assert [desk.verdict(text) for text in ("arm turn", "turn 30 1")] == [Reason.NONE] * 2
    assert desk.ask("housekeeping").values["angle"] == 30


def test_a_parameter_that_is_set_flies_and_reads_back(desk):
    desk.send("set gain 2.5")
    desk.send("set inertia 1 2 3")
    desk.fly(0)
    assert DICTIONARY.actuators[2].value(desk.gain) == 2.5
    assert list(desk.ask("get inertia dumping").values.values()) == [1, 0, 0, 0, 2, 0, 0, 0, 3, "on"]


def test_a_time_tagged_command_runs_at_the_start_of_the_first_cycle_at_or_after_its_time(desk):
    for text in ("at 0.25 set_mode point", "at 0.063 set_mode manual", "at 0.25 turn 1 1"):
        desk.send(text)
    waiting = desk.ask("schedule").commands
    assert [each.text for each in waiting] == ["set_mode manual", "set_mode point", "turn 1 1"]
    assert waiting[0].time == EPOCH + timedelta(seconds=0.063)
    flown = [(desk.fly(cycle), desk.mode) for cycle in range(6)]
    assert [mode for _, mode in flown] == [0, 0, 1, 1, 2, 2]
    assert [report.request_id for report in flown[2][0]] == [waiting[0].packet[:4]] * 2
    assert flown[4][0][-1].code == Reason.NOT_ARMED


def test_cancelling(desk):
    for second in (1, 2, 3):
        desk.send(f"at {second} set gain {second}")
    desk.send(f"cancel {desk.ask('schedule').commands[0].id}")
    assert desk.fly(16) == []
    assert [each.text for each in desk.ask("schedule").commands] == ["set gain 2", "set gain 3"]
    desk.send("cancel all")
    assert desk.fly(100) == []


def test_a_disabled_schedule_refuses_what_falls_due_and_keeps_the_rest(desk):
    for text in ("at 1 set_mode manual", "schedule disable", "at 2 set_mode point"):
        assert desk.verdict(text) == Reason.NONE
    assert [each.code for each in desk.fly(16)] == [Reason.SCHEDULE_DISABLED]
    desk.send("schedule enable")
    assert (desk.fly(17), desk.mode) == ([], 0)
    assert (kinds(desk.fly(32)), desk.mode) == ([(1, 1), (1, 7)], 2)


@pytest.mark.parametrize(("flags", "released"), [(9, 4), (15, 4), (0, 16), (2, 16)])
def test_asking_for_start_reports_delays_no_command(desk, flags, released):
    inner = Telecommand(8, 1, bytes([0, 0, 1]), ack_flags=flags).pack()
    for _ in range(16):
        desk.send(Telecommand(11, 4, b"\1" + pack_time(to_milliseconds(EPOCH)) + inner).pack())
    desk.fly(0, alarm=4)
    assert control.read_counters(desk.computer)["commands_scheduled"] == 16 - released


@pytest.mark.parametrize("make", [NativeComputer, lambda image: PythonComputer(image, Toy())])
def test_cuc_time_counts_tai_from_1970_and_a_tag_may_name_a_sub_schedule(make):
    computer, dictionary = make(CUC_IMAGE), CUC_IMAGE.dictionary
    control.start_session(computer, dictionary, IMAGE.logic, IMAGE.parameters, EPOCH, 0)
    due = EPOCH.replace(microsecond=0) + timedelta(seconds=2.25)
    tag = b"\x2e" + (int(due.timestamp()) + 37).to_bytes(4) + b"\x40\x00"
    computer.exchange(Telecommand(11, 4, b"\1\1" + tag + Telecommand(17, 1).pack()).pack())
    commander = Commander(dictionary, EPOCH)
    computer.exchange(commander.encode("at 7.001 ping"))
    waiting = decode(computer.exchange(commander.encode("schedule"))[1], dictionary).commands
    assert [each.time for each in waiting] == [due, EPOCH + timedelta(seconds=7.001)]
    cycle = (due - EPOCH) // timedelta(seconds=0.0625)
    assert computer.exchange(SENSORS.pack(cycle - 1, [0, 0]))[2:] == []
    pong = computer.exchange(SENSORS.pack(cycle, [0, 0]))[3]
    assert (pong[13:20], decode(pong, dictionary).header.time) == (tag, due)
    in_cds = Commander(DICTIONARY, EPOCH).encode("at 9 ping")
    assert decode(computer.exchange(in_cds)[0], dictionary).code == Reason.MALFORMED


def test_a_full_schedule_refuses_and_then_drains_in_order_without_losing_an_event(desk):
    verdicts = [desk.verdict(f"at 0 set bias {count / 1000}") for count in range(17)]
    assert verdicts == [Reason.NONE] * 16 + [Reason.SCHEDULE_FULL]
    waiting = [each.packet[:4] for each in desk.ask("schedule").commands]
    reports = [report for cycle in range(4) for report in desk.fly(cycle, alarm=4)]
    assert [each.request_id for each in reports if isinstance(each, Verification) and each.final] == waiting
    assert sum(isinstance(each, EventReport) for each in reports) == 16


@pytest.mark.parametrize("make", [lambda: PythonComputer(IMAGE, Toy()), lambda: NativeComputer(IMAGE)])
def test_an_event_that_finds_no_room_is_reported_in_a_later_cycle(make, monkeypatch):
    for home in ("limits", "python"):
        monkeypatch.setattr(f"fsw.executive.{home}.report_room", lambda _: 2 * EVENT_REPORT)
    desk = Desk(make())
    flown = desk.fly(5, alarm=3), desk.fly(6), desk.fly(7)
    seen = [[(each.name, each.cycle, each.argument) for each in reports] for reports in flown]
    assert seen == [[("tick", 5, None), ("warm", 5, 5)], [("hot", 6, "standby")], []]


def test_housekeeping_that_many_start_reports_crowd_out_comes_a_cycle_later(desk):
    def insert(service, subtype, data, flags):
        inner = Telecommand(service, subtype, data, ack_flags=flags).pack()
        desk.send(Telecommand(11, 4, b"\1" + pack_time(to_milliseconds(EPOCH)) + inner).pack())

    desk.send("housekeeping 0.25")
    for flags in [2] * 12 + [15] * 3:
        insert(8, 1, bytes([0, 0, 1]), flags)
    insert(20, 1, bytes([32, *[0, 1] * 32]), 15)
    reports = [each for cycle in range(5) for each in desk.fly(cycle) if isinstance(each, Housekeeping)]
    assert [each.cycle for each in reports] == [1, 4]


def test_events_carry_severity_cycle_and_argument(desk):
    assert desk.fly(4) == []
    seen = [(each.name, each.severity, each.cycle, each.argument) for each in desk.fly(5, alarm=3)]
    assert seen == [("tick", "info", 5, None), ("warm", "low", 5, 5), ("hot", "medium", 5, "standby")]


def test_periodic_housekeeping(desk):
    desk.send("housekeeping 0.25")
    reports = [report for cycle in range(10) for report in desk.fly(cycle)]
    assert [each.cycle for each in reports if isinstance(each, Housekeeping)] == [0, 4, 8]
    desk.send("housekeeping 0")
    assert desk.fly(12) == []


def test_values_out_of_range_are_saturated_and_counted(desk):
    desk.fly(0, rate=-(2**31), alarm=255)
    assert DICTIONARY.actuators[0].value(desk.torque) == -2
    assert desk.computer.exchange(CROSSLINK.pack(0, [2**31 - 1])) == []
    values = desk.ask("housekeeping").values
    assert (values["heard"], values["samples_saturated"]) == (1, 3)


def test_damage_is_counted_and_the_next_ping_is_answered(desk):
    good = SENSORS.pack(0, [0, 0])
    flipped = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(len(good))]
    damaged = [b"", b"\x19", good[:-1], good + b"\0", ACTUATORS.pack(0, [0] * 4), *flipped]
    assert not any(map(desk.computer.exchange, damaged))
    assert kinds(desk.send("ping")) == [(1, 1), (17, 2), (1, 7)]
    assert control.read_counters(desk.computer)["packets_discarded"] == len(damaged)


def test_sequence_counts_wrap_in_both_directions(desk):
    desk.commander.sequence_count = 2**14 - 1
    if isinstance(desk.computer, NativeComputer):
        for cycle in range(2**12 - 1):
            desk.computer.exchange(SENSORS.pack(cycle, [0, 4]))
    else:
        desk.computer._state._sent["earlier"] = 2**14 - 4  # sending them all would take seconds
    reports = desk.send("ping") + desk.send("ping")
    assert [each.header.sequence_count for each in reports] == [16380, 16381, 16382, 16383, 0, 1]
    assert [reports[2].request_id.hex(), reports[5].request_id.hex()] == ["1923ffff", "1923c000"]
    assert desk.fly(2**14 + 1) == []


def test_computers_share_a_build_and_no_state():
    first, second = Desk(NativeComputer(IMAGE)), Desk(NativeComputer(replace(IMAGE, parameters=(0,) * 44)))
    assert first.computer.receive_address == second.computer.receive_address
    first.send("set_mode point")
    replies = [desk.computer.exchange(SENSORS.pack(0, [0, 0])) for desk in (first, second)]
    assert [apid_of(packet) for packet in replies[0]] == [ACTUATOR_APID, CROSSLINK_APID]
    assert [ACTUATORS.unpack(reply[0])[1][1] for reply in replies] == [2, 0]
