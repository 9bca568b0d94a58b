"""Stored packets as the rows of a table, in engineering units, with an account of what is missing."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any, BinaryIO

from protocol.capture import Damage, hello_in, read_packets
from protocol.commanding import describe
from protocol.control import Identity
from protocol.cyclic import layout
from protocol.dictionary import SET_TIME, Dictionary, Field
from protocol.errors import InputError
from protocol.gaps import Gaps
from protocol.services import (
    STRUCTURE_ID,
    TELECOMMAND_ID,
    TELECOMMAND_OVERHEAD,
    TELEMETRY_HEADERS,
    TELEMETRY_ID,
    TELEMETRY_OVERHEAD,
    Tell,
    activity_id,
    command_id,
    housekeeping_fields,
)
from protocol.spacepacket import CONTROL_APID, SEQUENCE_COUNTS, identification_of, sequence_count_of
from protocol.telemetry import (
    EventReport,
    Housekeeping,
    Report,
    Unreadable,
    Verification,
    decode,
    engineering_value,
)
from protocol.text import csv_cell
from protocol.timecode import DAY_MS, ORIGIN, P_FIELDS, TIME, unpack_time, utc_text
from protocol.wording import answer_lines, verdict_word

TABLES = ("housekeeping", "events", "commands")

_BATCH = 1024  # housekeeping packets that are converted at a time
_TIME_AT = TELEMETRY_HEADERS - TIME.size
_DAY = DAY_MS.to_bytes(4)

Row = Sequence[float | str | None]


def column_name(field: Field) -> str:
    """The field's name and unit, spelt as scenario keys are: `rate_x_rad_s`, `command_dipole_x_am2`."""
    unit = field.unit.lower().replace("1/", "per/").replace("%", "percent").replace("/", "_")
    unit = re.sub(r"\W", "", unit)
    return field.name if not unit or field.name.endswith(f"_{unit}") else f"{field.name}_{unit}"


class Decoder:
    """One pass over a file. `complain` is told of each gap and each piece of damage."""

    def __init__(self, file: BinaryIO, dictionary: Dictionary, complain: Callable[[str], None]) -> None:
        self._file, self._dictionary, self._complain = file, dictionary, complain
        self.gaps = Gaps()
        self.packets = self.damaged_bytes = self.unreadable = 0
        self._epoch: datetime | None = None
        self._place = "at the start"
        self._housekeeping_size = TELEMETRY_OVERHEAD + layout(housekeeping_fields(dictionary), "2s").size
        kind, time = bytes(Tell.HOUSEKEEPING.value), bytes([P_FIELDS[dictionary.time_code]])
        parts = map(re.escape, (TELEMETRY_ID.to_bytes(2), kind, time, STRUCTURE_ID))
        self._housekeeping_form = re.compile(
            rb"%b.{4}[\x20-\x2f]%b.{4}%b.{6}%b" % tuple(parts), re.DOTALL
        ).match

    def rows(self, table: str) -> Iterator[Row]:
        """The heading, then the rows, of one of `TABLES`."""
        if table == "housekeeping":
            rows = (row for columns in self.housekeeping_columns() for row in zip(*columns, strict=True))
            return chain([self.housekeeping_heading()], rows)
        reports = {"events": self._events, "commands": self._commands}[table]
        return ([csv_cell(cell) for cell in row] for row in reports())

    def housekeeping_heading(self) -> Row:
        names = map(column_name, housekeeping_fields(self._dictionary))
        return ["t_s", "utc", *map(csv_cell, names)]

    def housekeeping_columns(self) -> Iterator[list[list[Any]]]:
        """The rows below that heading, many at a time."""
        packets = (
            packet
            for packet, report in self._items()
            if packet and (not report or type(report) is Housekeeping)
        )
        while batch := list(islice(packets, _BATCH)):
            yield list(self._columns(batch))

    def _columns(self, packets: list[bytes]) -> Iterator[list[Any]]:
        import numpy as np

        fields, code = housekeeping_fields(self._dictionary), self._dictionary.time_code
        before = [("head", f"V{TELEMETRY_HEADERS + len(STRUCTURE_ID)}")]
        values = [(f"f{place}", "u1" if field.size == 1 else ">i4") for place, field in enumerate(fields)]
        records = np.frombuffer(b"".join(packets), [*before, *values, ("crc", ">u2")])
        yield (records["f0"].astype(float) * self._dictionary.period_us / 1e6).tolist()
        times = np.array([unpack_time(packet, _TIME_AT, code) for packet in packets], "timedelta64[ms]")
        yield np.datetime_as_string(np.datetime64(ORIGIN.date()) + times, "ms", "UTC").tolist()
        for (name, _), field in zip(values, fields, strict=True):
            if field.labels:
                raws = records[name]
                seen = raws[:1] if raws.min() == raws.max() else raws
                labels = {raw: csv_cell(engineering_value(raw, field)) for raw in set(seen.tolist())}
                yield list(map(labels.__getitem__, seen.tolist())) * (len(raws) // len(seen))
            else:
                yield (
                    records[name] if field.integer else np.ldexp(records[name].astype(float), -field.bits)
                ).tolist()

    def _is_housekeeping(self, packet: bytes) -> bool:
        """Whether `decode` would give `Housekeeping` for this intact packet."""
        return (
            len(packet) == self._housekeeping_size
            and self._housekeeping_form(packet) is not None
            and (self._dictionary.time_code == "cuc" or packet[_TIME_AT + 3 : _TIME_AT + 7] < _DAY)
        )

    def _events(self) -> Iterator[Row]:
        yield ["t_s", "utc", "cycle", "severity", "name", "argument", "description"]
        for each in self._reports():
            if isinstance(each, EventReport):
                when: Row = [self._seconds(each.cycle), utc_text(each.header.time), each.cycle]
                yield [*when, each.severity, each.name, each.argument, each.description]

    def _commands(self) -> Iterator[Row]:
        """A telecommand carries no time, so its row has none; its verdict follows at once."""
        yield ["t_s", "utc", "id", "step", "text"]
        self._epoch = self._first_epoch()  # a time tag may come before the first report
        zero = self._epoch  # what the clock on board would have read at cycle 0; unknown just after it is set
        for report in self._reports():
            if isinstance(report, bytes):
                text = describe(report, self._dictionary, self._epoch)
                zero = None if text.startswith(SET_TIME) else zero
                yield [None, None, command_id(report), "sent", text]
                continue
            if isinstance(report, Housekeeping | EventReport):
                zero = self._epoch_of(report)
            if isinstance(report, Unreadable | Housekeeping | EventReport):
                continue
            time = report.header.time
            when: Row = [(time - zero).total_seconds() if zero else None, utc_text(time)]
            if isinstance(report, Verification):
                identifier = activity_id(report.header.destination_id, sequence_count_of(report.request_id))
                yield [*when, identifier, verdict_word(report), report.reason]
            for line in answer_lines(report, self._dictionary, self._epoch):
                yield [*when, None, "answer", line]

    def _seconds(self, cycle: int) -> float:
        return cycle * self._dictionary.period_us / 1e6

    def _epoch_of(self, report: Housekeeping | EventReport) -> datetime:
        return report.header.time - timedelta(milliseconds=report.cycle * self._dictionary.period_us // 1000)

    def _first_epoch(self) -> datetime | None:
        for packet in read_packets(self._file):
            report = decode(packet, self._dictionary) if isinstance(packet, bytes) else None
            if isinstance(report, Housekeeping | EventReport):
                return self._epoch_of(report)
        return None

    def _reports(self) -> Iterable[Report | bytes]:
        """Telemetry as reports, and telecommands as they are. Of a run of housekeeping, only the last is sure to be."""
        return (report for _, report in self._items() if report is not None)

    def _items(self) -> Iterator[tuple[bytes, Report | bytes | None]]:
        """Each packet, with what it says. Housekeeping that follows on is not read, as most of a file is that."""
        unread, due = b"", -1
        for item in read_packets(self._file):
            if not isinstance(item, Damage):
                self.packets += 1
                if (item[2] << 8 | item[3]) % SEQUENCE_COUNTS == due and self._is_housekeeping(item):
                    unread, due = item, (due + 1) % SEQUENCE_COUNTS
                    yield item, None
                    continue
            if unread:  # it gives the time and the place of what comes next
                self.gaps.forget()
                yield b"", self._telemetry(unread)
                unread = b""
            if isinstance(item, Damage):
                self.damaged_bytes += item.size
                self._note(f"{item.size} damaged bytes from offset {item.offset}")
            elif (identification := identification_of(item)) == TELEMETRY_ID:
                report = self._telemetry(item)
                due = (report.header.sequence_count + 1) % SEQUENCE_COUNTS if report.header else due
                yield item, report
            elif identification == TELECOMMAND_ID and len(item) >= TELECOMMAND_OVERHEAD:
                yield item, item
            elif identification == CONTROL_APID:
                self._check_identity(hello_in(item))

    def _telemetry(self, packet: bytes) -> Report:
        report = decode(packet, self._dictionary)
        if report.header and (problem := self.gaps.check(report.header)):
            self._note(problem)
        if isinstance(report, Unreadable):
            self.unreadable += 1
            self._note(report.problem)
        elif isinstance(report, Housekeeping | EventReport):
            self._epoch, self._place = self._epoch_of(report), f"after {self._seconds(report.cycle):.10g} s"
        return report

    def _check_identity(self, found: Identity | None) -> None:
        """A capture that holds the handshake says which dictionary it needs."""
        if found and found.dictionary_hash != self._dictionary.hash:
            raise InputError(
                f"these packets come from flight software with the dictionary {found.dictionary_hash}, and this "
                f"one is {self._dictionary.hash}. Name the scenario that the board was built from."
            )

    def _note(self, problem: str) -> None:
        self._complain(f"{self._place}: {problem}")
