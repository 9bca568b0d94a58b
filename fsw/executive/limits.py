"""Sizes and power-on settings that both executives share, and the worst cases that follow from them."""

from datetime import UTC, datetime

from protocol import control, envelope
from protocol.cyclic import CyclicCodec, layout
from protocol.dictionary import SET_ORBIT, Dictionary
from protocol.framing import framed_size
from protocol.services import (
    EVENT,
    IDENTIFIER,
    ONE,
    PARAMETERS_PER_PACKET,
    REQUEST_ID_SIZE,
    SCHEDULE_SLOTS,
    SETTING,
    STRUCTURE_ID,
    TELECOMMAND_OVERHEAD,
    TELEMETRY_OVERHEAD,
    housekeeping_fields,
)
from protocol.spacepacket import ACTUATOR_APID, CROSSLINK_APID, SENSOR_APID, SHORTEST
from protocol.timecode import TIME, to_milliseconds

BOOT_EPOCH_MS = to_milliseconds(datetime(2000, 1, 1, tzinfo=UTC))

SUCCESS_REPORT = TELEMETRY_OVERHEAD + REQUEST_ID_SIZE
VERIFICATION = 2 * SUCCESS_REPORT  # accepted, then completed
# A cycle releases commands until their reports fill this many bytes: four ordinary commands.
# Reports of a start are not counted, so that asking for them changes nothing in the flight.
RELEASE_BUDGET = 4 * VERIFICATION
EVENT_REPORT = TELEMETRY_OVERHEAD + EVENT.size
SMALLEST_SLOT = 48
SETTINGS = 1 + PARAMETERS_PER_PACKET * SETTING.size


def boot_interval(dictionary: Dictionary) -> int:
    """Cycles between housekeeping reports until a session says otherwise: about a second."""
    return max(1, round(1e6 / dictionary.period_us))


def silence_ms(dictionary: Dictionary) -> int:
    """A board that has run no cycle for this long zeroes its actuators: a second, or three periods."""
    return max(1000, 3 * dictionary.period_us // 1000)


def _longest_function(dictionary: Dictionary, but: str = "") -> int:
    arguments = max(
        (layout(each.arguments).size for each in dictionary.commands if each.name != but), default=0
    )
    return TELECOMMAND_OVERHEAD + IDENTIFIER.size + arguments


def schedule_bytes(dictionary: Dictionary) -> int:
    """The slots share this store. An orbit or a long `set` takes the room of several; all else fits one."""
    return SCHEDULE_SLOTS * max(SMALLEST_SLOT, TIME.size + _longest_function(dictionary, but=SET_ORBIT))


def packet_max(dictionary: Dictionary) -> int:
    """The longest packet that the executive can accept."""
    command = max(TELECOMMAND_OVERHEAD + SETTINGS, _longest_function(dictionary))
    return max(
        TELECOMMAND_OVERHEAD + 1 + len(ONE) + TIME.size + command,  # with a sub-schedule ID
        CyclicCodec(SENSOR_APID, dictionary.sensors).size,
        CyclicCodec(CROSSLINK_APID, dictionary.crosslink).size,
    )


def frame_max(dictionary: Dictionary) -> int:
    """The longest frame that a board takes in."""
    return framed_size(packet_max(dictionary) + envelope.OVERHEAD)


def housekeeping_size(dictionary: Dictionary) -> int:
    return TELEMETRY_OVERHEAD + len(STRUCTURE_ID) + layout(housekeeping_fields(dictionary)).size


def cycle_bytes(dictionary: Dictionary, neighbours: int, housekeeping: bool) -> int:
    """What an ordinary cycle puts on a serial link, both ways, in envelopes and frames."""
    message = CyclicCodec(CROSSLINK_APID, dictionary.crosslink).size if dictionary.crosslink else 0
    report = housekeeping_size(dictionary) if housekeeping else 0
    contents = [
        CyclicCodec(SENSOR_APID, dictionary.sensors).size,
        CyclicCodec(ACTUATOR_APID, dictionary.actuators).size + message + report,
        *[message, 0] * neighbours,
    ]
    return sum(framed_size(envelope.OVERHEAD + each) for each in contents)


def report_room(dictionary: Dictionary) -> int:
    """Bytes for a cycle's reports: on commands, then events, then housekeeping.

    The first always fit, and unless they tell of starts they leave room for the last and for one event. What finds no
    room is reported in a later cycle. A board has no RAM for all at once.
    """
    housekeeping = housekeeping_size(dictionary)
    commands = RELEASE_BUDGET - 1 + VERIFICATION + max(housekeeping, TELEMETRY_OVERHEAD + SETTINGS)
    return commands + max(SCHEDULE_SLOTS * SUCCESS_REPORT, EVENT_REPORT + housekeeping)


def reply_max(dictionary: Dictionary) -> int:
    """The longest reply: that of a cycle whose reports fill their room, or a report of the full schedule."""
    cycle = (
        CyclicCodec(ACTUATOR_APID, dictionary.actuators).size
        + (CyclicCodec(CROSSLINK_APID, dictionary.crosslink).size if dictionary.crosslink else 0)
        + report_room(dictionary)
    )
    schedule = VERIFICATION + SUCCESS_REPORT + TELEMETRY_OVERHEAD + 1 + schedule_bytes(dictionary)
    return max(cycle, schedule, SHORTEST + 3 + control.POSITION.size + control.DESCRIPTION_CHUNK)
