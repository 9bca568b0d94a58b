"""A toy flight program, in Python and in C, that shows in its outputs whatever the executive gave it."""

from dataclasses import replace
from datetime import UTC, datetime

from fsw.codegen import compiler
from fsw.codegen.compiler import c_sources
from fsw.executive.program import Image
from protocol.dictionary import NO_EVENT, Command, Dictionary, Event, Field, Parameter, Reason
from protocol.timecode import to_milliseconds

EPOCH = datetime(2026, 3, 20, 23, 59, 58, 250000, tzinfo=UTC)
MODE = Field("mode", 0, 2, integer=True, labels=("standby", "manual", "point"))
COUNT = Field("count", 0, 2**31 - 1, integer=True)
DAY, MILLISECOND = Field("day", 0, 65535, integer=True), Field("ms", 0, 86_399_999, integer=True)
MATRIX = [row + column for row in "xyz" for column in "xyz"]


def _fields(name, parts, low, high, unit=""):
    return tuple(Field(f"{name}.{part}", low, high, unit) for part in parts)


DICTIONARY = Dictionary(
    period_us=62_500,  # not a whole number of milliseconds
    sensors=(Field("rate", -2, 3, "rad/s"), Field("alarm", 0, 4, integer=True)),
    actuators=(Field("torque", -2, 3, "N m"), MODE, Field("gain", 0, 10), COUNT),
    housekeeping=(MODE, Field("heard", -1, 1), Field("angle", -180, 180, "deg")),
    parameters=(
        Parameter("gain", (Field("gain", 0, 10, "1/s"),)),
        Parameter("bias", _fields("bias", "xyz", -0.1, 0.1, "rad/s")),
        Parameter("inertia", _fields("inertia", MATRIX, -50, 50, "kg m^2"), matrix=True),
        Parameter("limits", _fields("limits", range(1, 31), 1, 600)),
        Parameter("dumping", (Field("dumping", 0, 1, integer=True, labels=("off", "on")),)),
    ),
    commands=(
        Command("set_mode", "Change the mode.", (MODE,)),
        Command("turn", "Turn by an angle.", (Field("angle", -180, 180, "deg"), COUNT), ("point",), True),
        Command(
            "arm", "Allow a hazardous command.", (Field("command", 0, 0, integer=True, labels=("turn",)),)
        ),
        Command("set_time", "Set the clock.", (DAY, MILLISECOND)),
        Command("save", "Store the parameters and the angle."),
    ),
    events=(
        Event("tick", "info", "The alarm is at 1 or more."),
        Event("warm", "low", "The alarm is at 2 or more.", COUNT),
        Event("hot", "medium", "The alarm is at 3 or more.", MODE),
        Event("fire", "high", "The alarm is at 4."),
    ),
    crosslink=(Field("signal", -1, 1),),
)

HEADER = """#ifndef FLIGHT_H
#define FLIGHT_H
#include "arithmetic.h"
typedef struct { int32_t mode, armed, angle, heard, steps; } flight_state;
#define ENTRY(name) void flight_##name(flight_state *s, const int32_t *p, const int32_t *in, int32_t *out)
#define STEP void flight_step(flight_state *s, const int32_t *p, const int32_t *in, int32_t *out, int8_t *events)
#define flight_derive(state, parameters) (void)0
ENTRY(reset); STEP; ENTRY(housekeeping); ENTRY(hear); ENTRY(keep); ENTRY(restart);
ENTRY(command_set_time); ENTRY(command_save);
ENTRY(command_set_mode); ENTRY(command_turn); ENTRY(command_arm);
#endif
"""
SOURCE = """#include "flight.h"
#define USE (void)s, (void)p, (void)in, (void)out
ENTRY(reset) { USE; s->mode = s->armed = s->angle = s->heard = s->steps = 0; }
STEP {
    out[0] = in[4]; out[1] = s->mode; out[2] = p[0]; out[3] = ++s->steps;
    out[4] = s->heard;
    out[5] = in[1]; out[6] = in[2] + 1; out[7] = in[3] && in[4] == 77;
    if (in[5] > 0) events[0] = 0;
    if (in[5] > 1) events[1] = (int8_t)(in[0] % 128);
    if (in[5] > 2) events[2] = (int8_t)s->mode;
    if (in[5] > 3) events[3] = 0;
}
ENTRY(keep) { USE; out[0] = s->angle; }
ENTRY(restart) { USE; s->heard = in[0]; s->angle = in[1]; }
ENTRY(command_set_time) { USE; out[0] = 0; }
ENTRY(command_save) { USE; out[0] = 0; }
ENTRY(housekeeping) { USE; out[0] = s->mode; out[1] = s->heard; out[2] = s->angle; }
ENTRY(hear) { USE; s->heard = in[1]; }
ENTRY(command_set_mode) { USE; s->mode = in[0]; out[0] = 0; }
ENTRY(command_arm) { USE; s->armed = 1; out[0] = 0; }
ENTRY(command_turn) {
    USE; out[0] = s->mode != 2 ? 6 : !s->armed ? 7 : 0;
    if (!out[0]) { s->angle = in[0]; s->armed = 0; }
}
"""
IMAGE = Image(
    DICTIONARY,
    tuple(
        field.raw(field.high) if field.integer else field.raw(field.high / 2)
        for field in DICTIONARY.parameter_fields
    ),
    "0123456789abcdef",
    "float64",
    {"flight.h": HEADER, "flight.c": SOURCE} | c_sources(compiler.__file__, "arithmetic.h"),
    kept=1,
    epoch_ms=to_milliseconds(EPOCH),
)
CUC_IMAGE = replace(IMAGE, dictionary=replace(DICTIONARY, time_code="cuc"))


class Toy:
    def call(self, entry, parameters, inputs):
        return getattr(self, entry)(parameters, *inputs) or []

    def reset(self, _):
        self.mode = self.armed = self.angle = self.heard = self.steps = 0

    def step(self, parameters, cycle, day, millisecond, is_set, rate, alarm):
        """A rate of 77 puts a clock that is set a millisecond forward."""
        self.steps += 1
        events = [
            each if alarm > level else NO_EVENT for level, each in enumerate((0, cycle % 128, self.mode, 0))
        ]
        correction = day, millisecond + 1, is_set and rate == 77
        return [rate, self.mode, parameters[0], self.steps, self.heard, *correction, *events]

    def keep(self, _):
        return [self.angle]

    def restart(self, _, outcome, angle):
        self.heard, self.angle = outcome, angle

    def command_set_time(self, *_):
        return [Reason.NONE]

    command_save = command_set_time

    def housekeeping(self, _, is_set):
        return [self.mode, self.heard, self.angle]

    def hear(self, _, cycle, signal):
        self.heard = signal

    def command_set_mode(self, _, mode):
        self.mode = mode
        return [Reason.NONE]

    def command_arm(self, _, command):
        self.armed = 1
        return [Reason.NONE]

    def command_turn(self, _, angle, count):
        if self.mode != 2 or not self.armed:
            return [Reason.WRONG_MODE if self.mode != 2 else Reason.NOT_ARMED]
        self.angle, self.armed = angle, 0
        return [Reason.NONE]
