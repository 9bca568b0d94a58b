"""The flight software for a team's own drivers: `polhode_flight.h` and `polhode_flight.c`."""

import re
from itertools import accumulate

from fsw.build import Engine, Software
from fsw.codegen.compiler import c_sources
from fsw.executive import structs, tables
from fsw.executive.structs import Member, comment, enum, from_wire, function, members, struct, to_wire
from hil.firmware.portable import amalgamated, build_facts, handwritten, store_port
from protocol.dictionary import Command, Dictionary, Reason
from protocol.timecode import DAY_MS

HEADER, SOURCE = "polhode_flight.h", "polhode_flight.c"
UNIX_DAY = 4383  # 1970-01-01, counted from 1958

_MOST_ARGUMENTS = 6  # more than this come in a struct
_CORE_EXTRAS = 96  # bytes of polhode_core besides the state and the parameters, on any machine


def flight_sources(software: Software, engine: Engine) -> dict[str, str]:
    image, dictionary, commands = software.image(engine), software.dictionary, software.command_count
    (numbers,) = re.findall(r"FLIGHT_STATE_NUMBERS (\d+)", image.sources["flight.h"])
    state_bytes = (8 if engine == "float64" else 4) * int(numbers) + len(dictionary.events)
    facts = build_facts(image) | {
        "UNIX_DAY": f"{UNIX_DAY} /* 1970-01-01 as a UTC day here, which counts from 1958 */",
        "EPOCH_UNIX_MS": f"INT64_C({image.epoch_ms - UNIX_DAY * DAY_MS}) /* the scenario's epoch */",
        "EVENTS": len(dictionary.events),
        "STATE_WORDS": (state_bytes + 4 * len(image.parameters) + _CORE_EXTRAS) // 8 + 1,
    }
    header = (
        handwritten(HEADER)[HEADER]
        .replace("@FACTS@", "\n".join(f"#define POLHODE_{name} {value}" for name, value in facts.items()))
        .replace("@STORE@", store_port())
        .replace("@TYPES@", _types(dictionary, commands))
        .replace("@COMMANDS@", "".join(map(_prototype, dictionary.commands)) + _hear_prototype(dictionary))
    )
    parts = tables.core_sources(image, defaults=True) | c_sources(tables.__file__, "convert.h")
    # The header's enumeration has the same names and numbers.
    parts["polhode_config.h"] = re.sub(r"#define POLHODE_REASON_.*\n", "", parts["polhode_config.h"])
    parts |= {"flight_tables.h": _tables(dictionary, commands)} | handwritten("flight_interface.c")
    return {HEADER: header, SOURCE: amalgamated(parts, HEADER)}


def _types(dictionary: Dictionary, commands: int) -> str:
    status, message = members(dictionary.housekeeping), members(dictionary.crosslink)
    arguments = [each for command in dictionary.commands for each in members(command.arguments)]
    parameters = "".join(
        f"    POLHODE_PARAMETER_{structs.identifier(each.name).upper()}{',' * (each != dictionary.parameters[-1])} "
        + comment(f"[{len(each.fields)}] {each.fields[0].unit} {each.fields[0].description}")
        + "\n"
        for each in dictionary.parameters
    )
    sent = ["polhode_message message; /* For the neighbours in the formation */"] * bool(message)
    return (
        structs.enums([*status, *arguments, *message])
        + enum("reason", (reason.name for reason in Reason))
        + enum("event", (event.name for event in dictionary.events)).replace("event;", "event_id;")
        + f"typedef enum {{\n{parameters}}} polhode_parameter;\n\n"
        + (struct("message", "What the members of a formation tell each other.", message) if message else "")
        + structs.device_structs(dictionary, commands, *sent)
        + struct("status", "Housekeeping.", status)
        + "".join(
            struct(_argument_type(each), f"For polhode_{each.name}.", members(each.arguments))
            for each in dictionary.commands
            if _argument_type(each)
        )
    )


def _argument_type(command: Command) -> str:
    return command.name.removeprefix("set_") if len(members(command.arguments)) > _MOST_ARGUMENTS else ""


def _signature(command: Command) -> str:
    listed = [f"{'const ' * each.is_array}{each.declaration}" for each in members(command.arguments)]
    listed = [f"const polhode_{kind} *{kind}"] if (kind := _argument_type(command)) else listed
    return f"polhode_reason polhode_{command.name}({', '.join(['polhode_adcs *adcs', *listed])})"


def _prototype(command: Command) -> str:
    modes = f" Only in mode {' or '.join(command.modes)}." * bool(command.modes)
    words = f"{command.description}.{modes}{' Call polhode_arm first.' * command.hazardous}"
    return f"{comment(words)}\n{_signature(command)};\n\n"


_HEAR = "polhode_reason polhode_hear(polhode_adcs *adcs, const polhode_message *message)"


def _hear_prototype(dictionary: Dictionary) -> str:
    return f"/* Take in a neighbour's message. */\n{_HEAR};\n\n" * bool(dictionary.crosslink)


def _tables(dictionary: Dictionary, commands: int) -> str:
    names = ", ".join(f'"{structs.identifier(event.name)}"' for event in dictionary.events)
    starts = ", ".join(map(str, accumulate((len(each.fields) for each in dictionary.parameters), initial=0)))
    bits = ", ".join(str(each.fields[0].bits) for each in dictionary.parameters)
    message = members(dictionary.crosslink)
    outputs = from_wire(structs.actuator_members(dictionary, commands), "out", "actuators->")
    outputs += from_wire(message, "(out + POLHODE_ACTUATOR_COUNT)", "actuators->message.")
    hearing = [
        "int32_t in[1 + POLHODE_CROSSLINK_COUNT], unused = 0;",
        "int faults = 0;",
        "in[0] = (int32_t)(core_of(adcs)->next & INT32_MAX);",
        *to_wire(message, "message->", "(in + 1)", "faults"),
        "if (!faults)",
        "    flight_hear(&core_of(adcs)->flight, core_of(adcs)->parameters, in, &unused);",
        "return faults ? POLHODE_REASON_OUT_OF_RANGE : POLHODE_REASON_NONE;",
    ]
    return (
        f"static const char *const event_names[] = {{{names}}};\n"
        f"static const uint16_t parameter_starts[] = {{{starts}}};\n"
        f"static const int8_t parameter_bits[] = {{{bits}}};\n\n"
        + function(
            "static void read_sensors(const polhode_sensors *sensors, int32_t *in)",
            _reading(structs.sensor_members(dictionary)),
        )
        + function(
            "static void write_actuators(const int32_t *out, polhode_actuators *actuators)",
            outputs or ["(void)out, (void)actuators;"],
        )
        + function(
            "static void write_status(const int32_t *out, polhode_status *status)",
            from_wire(members(dictionary.housekeeping), "out", "status->"),
        )
        + "".join(map(_command, range(len(dictionary.commands)), dictionary.commands))
        + function(_HEAR, hearing) * bool(message)
    )


def _reading(listed: list[Member]) -> list[str]:
    lines, flags = ["int faults = 0;", "(void)sensors, (void)in, (void)faults;"], structs.fresh_flags(listed)
    for member in sorted(listed, key=lambda each: not each.base.endswith("_fresh")):
        lines += to_wire([member], "sensors->", "in", "faults")
        if member.base == structs.WHEEL_SPEED:
            lines += [
                f"if (!sensors->{member.base}_valid[{k}]) in[{member.first + k}] = {field.raw_range[0]};"
                for k, field in enumerate(member.fields)
            ]
        elif not member.fields[0].integer:
            lines += [f"in[{flags[member.base]}] &= !(faults & NOT_A_NUMBER);"]
        lines += ["faults = 0;"] * (not member.fields[0].integer)
    return lines


def _command(place: int, command: Command) -> str:
    owner = f"{kind}->" if (kind := _argument_type(command)) else ""
    return function(
        _signature(command),
        [
            f"int32_t in[{len(command.arguments) + 1}] = {{0}};",
            "int faults = 0;",
            *to_wire(members(command.arguments), owner, "in", "faults"),
            f"return obey(adcs, {place}, in, faults);",
        ],
    )
