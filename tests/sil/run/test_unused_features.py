"""What a scenario does not use is not in its flight code or its plant, by the origins of the traced values."""

import re
from functools import cache
from pathlib import Path

import pytest

import polhode
from sil.run.satellite import Satellite
from sil.run.table import Table
from sil.scenario.members import members_of

ROOT = Path(polhode.__file__).parent.parent
USERS = {
    "spinner": ("spinner", {"estimator.kind": "gyroless", "environment.albedo": True}),
    "passive": (
        "passive",
        {"spacecraft.flexible_modes": [{"axis": "x", "inertia_kg_m2": 1e-3, "frequency_hz": 1}]},
    ),
    "one-wheel": (
        "one-wheel",
        {"sensors.magnetometer": [{}, {}], "sensors.fine_sun": {}, "sensors.horizon": {}},
    ),
}
# For each feature: a scenario that uses it, and the functions, states and parameters that it brings.
FEATURES = {
    "few wheels": (
        "one-wheel",
        ["fsw/allocation/assist.py", "fsw/control/coarse.py", "flight actuators.assist"],
    ),
    "bias speed": ("one-wheel", ["flight actuators.wheels.bias"]),
    "several sensors": (
        "one-wheel",
        ["fsw/sensors/fusion.py", "flight sensing.weight", "flight sensing_newest"],
    ),
    "two-axis sensors": (
        "one-wheel",
        ["fsw/sensors/two_axis.py", "sil/plant/sensors/two_axis.py", ".*horizon"],
    ),
    "skew coils": ("spinner", ["plant actuators_coil_axes", "flight recent_command_coil"]),
    "spin": ("spinner", ["fsw/modes/spin.py", "fsw/modes/spin_axis.py", "sil/plant/spin.py", "flight spin"]),
    "gyroless": ("spinner", ["fsw/estimation/gyroless.py"]),
    "start on the field": (
        "spinner",
        [".* AttitudeFilter._(on_probation|proven)", "flight estimator_probation"],
    ),
    "albedo": (
        "spinner",
        [".* SunCells.apparent", "sil/plant/sensors/sun_cells.py albedo", "flight .*albedo"],
    ),
    "magnet and rods": ("passive", ["sil/plant/hysteresis.py", "plant disturbances_magnet", "plant ringing"]),
    "flexible modes": ("passive", ["sil/plant/flexible.py", "plant bends"]),
}


def calls(symbols):
    for symbol in symbols:
        yield from symbol.path
        if symbol.op == "call":
            yield from calls(symbol.detail.symbols)


@cache
def contents(name):
    scenario = polhode.load(*USERS.get(name, [name]))
    satellite = Satellite(members_of(scenario)[0], Table(scenario), 1, 1, compiled=False)
    found = set()
    for machine in (satellite.software.machine, satellite.machine.machine):
        made = {call for trace in machine.traces.values() for call in calls(trace.symbols)}
        found |= {f"{Path(call.line.file).relative_to(ROOT).as_posix()} {call.name}" for call in made}
        found |= {f"{machine.name} {field.name}" for field in (*machine.state.fields, *machine.model.fields)}
    return found


def matching(pattern, name):
    return sorted(filter(re.compile(pattern).match, contents(name)))


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_traced_only_where_it_is_used(feature):
    user, patterns = FEATURES[feature]
    for pattern in patterns:
        assert matching(pattern, user), pattern
        for example in ("mission", "bench-nadir", "cubesat-3u"):
            assert matching(pattern, example) == []
