"""Frama-C's Eva checks the overflow proof on the printed C: python -m tests.eva [SCENARIO...]

Every entry point starts from any state, parameters and inputs within their declared ranges. Eva must find no
overflow, no cast that loses bits, no read outside an array or of an unset value, and nothing stored out of range.
It shares no code with the proof. Last, one shift is made wrong on purpose, and Eva must object.
"""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polhode
from fsw.codegen.compiler import write_sources
from fsw.codegen.statements import identifier
from hil.software import software_of

FRAMA_C = "frama-c"
SCENARIOS = ("mission", "cubesat-3u")
_OPTIONS = (
    "-machdep gcc_x86_64 -eva -warn-signed-downcast -warn-unsigned-downcast -eva-no-print -eva-no-show-progress "
    "-eva-msg-key=-initial-state -eva-ilevel 4"
)

# Intervals cannot follow these four bit by bit. tests/fsw/codegen/test_arithmetic.py holds them to what is said here.
_MODELS = """
#include <__fc_builtin.h>
#include <math.h>
#include "flight.h"

static int32_t model_sqrt(int64_t x)
{
    //@ assert 0 <= x < 0x4000000000000000;
    return (int32_t)sqrt((double)x);
}

static int32_t model_ratio(int64_t a, int64_t b, int places, int32_t top)
{
    //@ assert a > -0x8000000000000000 && top >= 0;
    return a < 0 ? Frama_C_interval(-top, 0) : a > 0 ? Frama_C_interval(0, top) : 0;
}

static int32_t model_low(int64_t x, int bits) { return Frama_C_interval(0, (int32_t)((INT64_C(1) << bits) - 1)); }
static int64_t model_square(int64_t a) { return wide_abs(a) * wide_abs(a); }

#undef wide_ratio
#define clear_bytes(state, size) (*(state) = (flight_state){0})
#define wide_sqrt model_sqrt
#define wide_ratio model_ratio
#define wide_low model_low
#define wide_square(a) model_square((int32_t)(a))
#include "flight.c"

static flight_state state, any_state;"""


def _program(machine):
    def places(array, layout):
        return [(f"{array}[{place}]", *field.raw_range) for place, field in enumerate(layout.fields)]

    state = [(f"state.{identifier(field.name)}", *field.raw_range) for field in machine.state.fields]

    def anything(ranges):
        return "".join(f"    {name} = Frama_C_interval({low}, {high});\n" for name, low, high in ranges)

    text = f"{_MODELS}\nstatic int32_t parameters[{len(machine.model.fields)}];\n"
    for name, entry in machine.entries.items():
        inputs, outputs = places("in", entry.inputs["in"]), places("out", entry.outputs["out"])
        events = places("events", entry.outputs["events"]) if entry.sparse else []
        outputs += events
        text += (
            f"\nstatic void try_{name}(void)\n{{\n"
            f"    int32_t in[{len(inputs) + 1}], out[{len(outputs) - len(events) + 1}];\n"
            f"    int8_t events[{len(events) + 1}];\n    state = any_state;\n{anything(inputs + events)}"
            f"    flight_{name}(&state, parameters, in, out{', events' * bool(events)});\n"
            + "".join(f"    //@ assert \\initialized(&{each});\n" for each, *_ in outputs)
            + "".join(f"    //@ assert {low} <= {each} <= {high};\n" for each, low, high in state + outputs)
            + "}\n"
        )
    setting = anything(state + places("parameters", machine.model))
    calls = "".join(f"    try_{name}();\n" for name in machine.entries)
    main = f"{setting}    any_state = state;\n{calls}    Frama_C_show_each_end(0);\n    return 0;"
    return f"{text}\nint main(void)\n{{\n{main}\n}}\n"


def objections(machine, sources):
    """Eva's alarms, and the assertions that it could not prove."""
    with TemporaryDirectory() as folder:
        write_sources(sources | {"main.c": _program(machine)}, Path(folder))
        done = subprocess.run(
            [FRAMA_C, *_OPTIONS.split(), str(Path(folder, "main.c"))],
            capture_output=True,
            text=True,
            check=False,
        )
    found = [
        " ".join(each.split()) for each in re.findall(r"^\[eva:alarm\].*\n(?:  .*\n)*", done.stdout, re.M)
    ]
    reached = re.search(r"(\d+) statements reached", done.stdout)
    if done.returncode or not reached or not (found or "Frama_C_show_each_end" in done.stdout):
        raise RuntimeError(f"Eva did not finish:\n{done.stdout[-3000:]}{done.stderr}")
    return found, int(reached[1])


def with_a_wrong_shift(sources):
    """One product in the arctangent, which fills its 32 bits, is rounded by one place too few."""
    text, planted = re.subn(
        r"( arctangent\(int32_t [^}]*?wide_narrow\([^;]*?, )(\d+)\)",
        lambda found: f"{found[1]}{int(found[2]) - 1})",
        sources["flight.c"],
        count=1,
    )
    assert planted
    return sources | {"flight.c": text}


def main():
    sound = True
    for name in sys.argv[1:] or SCENARIOS:
        software = software_of(polhode.load(name), None)
        machine, sources = software.machine, dict(software.image("fixed").sources)
        found, statements = objections(machine, sources)
        print(f"{name}: {len(machine.entries)} entry points, {statements:,} statements, {len(found)} alarms")
        print(*found, sep="\n", end="\n" * bool(found), flush=True)
        sound &= not found
        if name == SCENARIOS[0]:
            found, _ = objections(machine, with_a_wrong_shift(sources))
            print(f"{name} with one wrong shift: {len(found)} alarms, such as {found[:1]}", flush=True)
            sound &= bool(found)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
