"""No state, parameters, sensor values or command arguments within their ranges overflow the fixed build."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.codegen.statements import identifier
from hil.software import software_of
from sil.scenario.reading import load
from tests.sanitised import SanitisedProcess

# The sanitiser takes a cast for intended, but here one that loses bits is an overflow too.
PROGRAM = """
static int32_t narrowed(int64_t value)
{{
    if (value != (int32_t)value) {{
        fprintf(stderr, "%lld does not fit 32 bits\\n", (long long)value);
        abort();
    }}
    return (int32_t)value;
}}

#define NARROW narrowed
#include "flight.c"

static void step(flight_state *state, const int32_t *parameters, const int32_t *in, int32_t *out)
{{
    int8_t *const events = malloc({events});
    flight_step(state, parameters, in, out, events);
    free(events);
}}

static void serve(int32_t entry, const uint8_t *data, size_t size)
{{
    static void (*const entries[])(flight_state *, const int32_t *, const int32_t *, int32_t *) = {{{entries}}};
    static const size_t outputs[] = {{{outputs}}};
    const int32_t *next = (const int32_t *)(const void *)data;
    int32_t *const out = malloc(4 * outputs[entry]), kept;
    flight_state state;
    (void)size;
    {load}
    entries[entry](&state, next, next + {parameters}, out);
    {save}
    say(out, 4 * outputs[entry]);
    free(out);
}}
"""


def ranges(*layouts):
    return np.array([field.raw_range for layout in layouts for field in layout.fields], np.int64).T


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    software = software_of(load("mission"), None)
    machine, sources = software.machine, dict(software.image("fixed").sources)
    assert "(int32_t)" not in sources["flight.c"]
    members = [f"state.{identifier(field.name)}" for field in machine.state.fields]
    program = PROGRAM.format(
        entries=", ".join("step" if name == "step" else f"flight_{name}" for name in machine.entries),
        events=len(software.dictionary.events),
        outputs=", ".join(str(len(entry.outputs["out"].fields)) for entry in machine.entries.values()),
        parameters=len(software.parameters),
        load="\n".join(f"{member} = *next++;" for member in members),
        save="\n".join(f"kept = {member}; say(&kept, 4);" for member in members),
    )
    with closing(SanitisedProcess(sources, program, tmp_path_factory.mktemp("flight"))) as process:
        yield machine, process


# How often a value is its lowest, its highest, next to zero, small, or anywhere in its range.
_mixes = st.lists(st.integers(0, 4), min_size=5, max_size=5).filter(any)


@settings(max_examples=80)
@given(mix=_mixes, seed=st.integers(0, 2**32))
def test_values_in_range_never_overflow(flight, mix, seed):
    (machine, process), rng = flight, np.random.default_rng(seed)
    for place, (name, entry) in enumerate(machine.entries.items()):
        low, high = ranges(machine.state, machine.model, entry.inputs["in"])
        least, most = ranges(machine.state, entry.outputs["out"])
        shape = (40 if name == "step" else 2, len(low))
        anywhere = rng.integers(low, high, shape, endpoint=True)
        kinds = [low, high, rng.integers(-1, 2, shape), anywhere >> rng.integers(0, 24, shape), anywhere]
        chosen = np.choose(rng.choice(5, shape, p=np.divide(mix, sum(mix))), kinds)
        for values in np.clip(chosen, low, high).astype(np.int32):
            results = np.frombuffer(process.ask(place, values.tobytes()), np.int32)
            assert np.all((least <= results) & (results <= most)), name
