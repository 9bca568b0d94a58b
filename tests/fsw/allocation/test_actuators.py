"""Whatever shares the work, the torques on the body add up to the demand."""

from dataclasses import replace

import numpy as np
import pytest

import polhode
from fsw.allocation.dumping import DumpMemory
from fsw.core.interface import UNLOAD
from fsw.core.values import Demand, Health, Reading, Readings
from fsw.maths import Vec3
from sil.scenario.hardware import LAYOUTS
from sil.setup.flight import flight_software
from tests.fsw.estimation.test_coasting import THRUSTERS
from tests.scenarios import RIG

AXES, FIELD, SPEEDS = np.array(LAYOUTS["tetrahedron"]), Vec3(1e-5, -2e-5, 3e-5), (90.0, -40.0, 20.0, 60.0)
STORED = 6.5e-3 * (SPEEDS @ AXES)


@pytest.mark.parametrize(
    "axes", ["tetrahedron", ["x", "y", "z", [1, 2, 3]], ["x", "y", "z", [1, 2, 3], [-2, 1, 1]]]
)
def test_a_probe_turns_its_wheel_the_way_asked_and_the_body_does_not_feel_it(axes):
    wheels = flight_software(polhode.load(RIG, {"wheels.axes": axes})).flight.actuators.wheels
    count = len(wheels.axes)
    probes = tuple(-0.01 * (k == 2) for k in range(count))
    motors = wheels.upkeep((0.0,) * count, Health((1,) * count, 1, probes=probes))
    assert -0.02 < motors[2] < -0.005
    assert list(wheels.reaction(motors)) == pytest.approx([0, 0, 0], abs=1e-12)


def torques(changes, demand):
    """Of the wheels, and of all the rest."""
    scenario = polhode.load(RIG, changes)
    actuators = flight_software(scenario).flight.actuators
    memory = replace(actuators.memory(), dump=DumpMemory(UNLOAD) if actuators.dumping else None)
    readings = Readings(field=Reading(FIELD, 1, 1), wheel_speed=SPEEDS)
    _, out, _ = actuators.allocate(memory, Demand(Vec3(*demand)), readings, Health((1,) * 4, 1), 1)
    rest = np.cross(list(out.dipole), list(FIELD)) + list(out.torque or (0, 0, 0))
    if thrusters := scenario.thrusters:
        ways = np.array(thrusters.directions) / np.linalg.norm(thrusters.directions, axis=1)[:, None]
        rest += thrusters.thrust_n * (out.duty @ np.cross(thrusters.positions_m, ways))
    return -(out.wheel_torque @ AXES), rest


@pytest.mark.parametrize(
    "changes", [{}, {"thrusters": THRUSTERS | {"min_pulse_s": 0}, "dumping.actuator": "thrusters"}]
)
def test_the_wheels_cancel_a_dumps_torque_which_takes_their_momentum_away(changes):
    demand = [0.003, -0.001, 0.002]
    of_wheels, rest = torques(changes, demand)
    assert of_wheels + rest == pytest.approx(demand)
    assert rest @ STORED < -1e-5


def test_a_torquer_gives_what_the_wheels_cannot():
    demand = [0.9, -0.4, 0.6]
    of_wheels, rest = torques({"torquer.max_torque_nm": 2, "dumping": None}, demand)
    assert of_wheels + rest == pytest.approx(demand)
    assert min(of_wheels @ demand, rest @ demand) > 0.1
