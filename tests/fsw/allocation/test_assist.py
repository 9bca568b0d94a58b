"""One or two wheels with coils."""

import numpy as np
import pytest

import polhode
from protocol.errors import InputError
from tests.quick import run_unoptimised
from tests.scenarios import columns, events

CUBESAT = {
    "run": {"duration_s": 14000, "period_s": 0.5, "log_period_s": 10},
    "spacecraft": {"inertia_kg_m2": [0.04, 0.043, 0.008], "residual_dipole_am2": [0.002, -0.002, 0.003]},
    "orbit": {"altitude_km": 550, "inclination_deg": 70},
    "environment": {"gravity_gradient": True, "magnetic_field": "dipole"},
    "initial": {"mode": "point", "frame": "orbit", "euler_deg": [30, -50, 40]},
    "wheels": {"axes": ["y"], "inertia_kg_m2": 2e-5, "max_torque_nm": 1e-3},
    "coils": {"max_dipole_am2": 0.3},
    "sensors": {"star_tracker": {}, "gyro": {}, "magnetometer": {}},
    "guidance": {"frame": "orbit"},
    "control": {"law": "auto"},
}
BOTH = """
from dataclasses import dataclass
from polhode import Law, Vec3

@dataclass(frozen=True)
class Both(Law):
    def torque(self, error, body, direction):
        return Vec3(0.0, 2e-5, 0.0)

    def dipole(self, error, body, direction):
        return Vec3(0.1, -0.05, 0.02)
"""


def late(result, column="error_deg"):
    return result[column][result.t_s > 9000]


@pytest.mark.parametrize("start", [[30, -50, 40], [179, 0, 0], [0, 180, 90]])
def test_one_wheel_builds_a_bias_along_the_orbit_normal_even_from_upside_down(start):
    result = run_unoptimised(CUBESAT, {"initial.euler_deg": start, "run.duration_s": 20000})
    assert result["error_deg"][result.t_s > 15000].max() < 2
    assert late(result, "wheel1_rad_s").max() < -200  # y lies against the orbit normal


@pytest.mark.parametrize("inclination", [30, 45])
def test_a_wheel_that_starts_against_its_bias_does_not_hold_the_satellite_upside_down(inclination):
    changes = {"initial.euler_deg": [150, 10, 0], "wheels.initial_speed_rad_s": 200, "run.duration_s": 25000}
    result = run_unoptimised(CUBESAT, changes | {"orbit.inclination_deg": inclination})
    assert result["error_deg"][result.t_s > 20000].max() < 5


def test_a_bias_that_is_asked_for_is_held():
    result = run_unoptimised(CUBESAT, {"dumping.bias_speed_rpm": -1500})
    assert late(result, "wheel1_rad_s") == pytest.approx(-50 * np.pi, abs=8)
    assert late(result).max() < 4


def test_three_wheels_are_held_at_their_biases_under_any_law():
    changes = {"wheels.axes": "orthogonal", "dumping.bias_speed_rpm": [500, -1000, 700]}
    assert "across the orbit normal" in polhode.check(CUBESAT, changes)[0]
    changes |= {"guidance.frame": "inertial"}
    result = run_unoptimised(CUBESAT, changes | {"control": {"law": "tracking", "kp": 1e-3, "kd": 4e-3}})
    speeds = result.wheel_speed_rad_s[result.t_s > 9000] * 30 / np.pi
    assert np.abs(speeds - [500, -1000, 700]).max() < 350


@pytest.mark.parametrize("law", [{"law": "auto"}, {"law": "tracking", "kp": 4e-5, "kd": 1.5e-3}])
def test_two_skew_wheels_point_with_the_coils_on_the_third_axis(law):
    result = run_unoptimised(
        CUBESAT, {"wheels.axes": [[1, 1, 0.2], [0, 1, -1]], "control": law, "dumping": {}}
    )
    assert late(result).max() < 3


def test_two_wheels_shed_a_momentum_that_the_coils_cannot_hold_the_third_axis_against():
    changes = {"wheels.axes": ["y", "z"], "wheels.initial_speed_rad_s": [0, 350], "orbit.inclination_deg": 90}
    assert late(run_unoptimised(CUBESAT, changes)).max() < 10


@pytest.mark.parametrize("wheel", ["wheel1", "wheel2", "wheel3"])
def test_three_wheels_keep_pointing_when_one_dies(wheel):
    changes = {"wheels.axes": "orthogonal", "wheels.coulomb_friction_nm": 5e-6}
    changes |= {"faults": [{"at_s": 1000, "device": wheel, "kind": "dead"}]}
    result = run_unoptimised(
        CUBESAT, changes | {"commands": [{"at_s": 5000, "send": "point_euler orbit 20 30 -40"}]}
    )
    assert events(result, "dump_started", "dump_ended") == [f"{wheel}_failed"]
    assert late(result).max() < 3


@pytest.mark.parametrize("engine", ["float64", "fixed"])
def test_without_its_yaw_wheel_it_holds_yaw_through_the_poles_against_a_residual_dipole(engine):
    changes = {"wheels.axes": ["x", "y"], "orbit.inclination_deg": 97.6, "initial.euler_deg": [0, 0, 0]}
    changes |= {
        "spacecraft.residual_dipole_am2": [-0.003, 0.005, 0.001],
        "environment.magnetic_field": "igrf",
        "run.duration_s": 29000,
    }
    assert run_unoptimised(CUBESAT, changes, engine=engine)["error_deg"].max() < 5


def test_the_fixed_engine_holds_the_bias_as_float64_does():
    exact, narrow = run_unoptimised(CUBESAT), run_unoptimised(CUBESAT, engine="fixed")
    assert late(narrow) == pytest.approx(late(exact), abs=0.01)


def test_a_law_of_ones_own_commands_the_wheel_and_the_coils(tmp_path):
    (tmp_path / "both.py").write_text(BOTH)
    changes = {"control.law": f"{tmp_path / 'both.py'}:Both", "run.duration_s": 10, "run.log_period_s": 1}
    result = run_unoptimised(CUBESAT, changes, engine="python")
    assert result["wheel1_torque_nm"][2:] == pytest.approx(-2e-5, rel=1e-4)
    assert columns(result, "dipole_{}_am2", "xyz")[5] == pytest.approx([0.1, -0.05, 0.02], rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dumping.bias_speed_rpm": 5500}, "leaves a wheel no room"),
        ({"dumping.bias_speed_rpm": [1, 2]}, "2 entries for 1 wheels"),
        ({"wheels": None, "control": {"law": "tracking", "kp": 1, "kd": 1}}, 'choose law = "magnetic"'),
        ({"wheels": None, "guidance.euler_deg": [0, 90, 0]}, "about the vertical"),
        ({"wheels": None, "guidance.frame": "inertial"}, "a target in the orbit frame"),
        ({"control.bandwidth_rad_s": 0}, "must lie between"),
    ],
)
def test_what_cannot_work_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        polhode.check(CUBESAT, changes)


@pytest.mark.parametrize("example", ["one-wheel", "imager", "passive"])
def test_the_example_passes_and_nothing_looks_wrong(example):
    result = run_unoptimised(example)
    assert (result.passed, result.summary["warnings"]) == (True, [])
