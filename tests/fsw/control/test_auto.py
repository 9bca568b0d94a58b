import numpy as np
import pytest

import polhode
from fsw.control.coarse import split
from fsw.core.values import Reach
from fsw.maths import Quat
from sil.analysis.review import loop_report
from tests.quick import run_unoptimised
from tests.scenarios import RIG, columns, events
from tests.support import angle_between, random_vector

AUTO = {"control.law": "auto", "run.duration_s": 300, "environment.torque.constant_nm": [0, 0, 0]}
AUTO |= {"spacecraft.inertia_kg_m2": [[4, 0.3, -0.2], [0.3, 5, 0.1], [-0.2, 0.1, 3]]}


def fly(changes=None, commands=()):
    script = {"commands": [{"at_s": at, "send": text} for at, text in commands]}
    return run_unoptimised(RIG, AUTO | script | (changes or {}))


def test_a_steady_disturbance_and_a_wrong_inertia_leave_no_error():
    wrong = {
        "belief.spacecraft.inertia_kg_m2": [5, 4, 3.5],
        "environment.torque.constant_nm": [2e-3, -3e-3, 1e-3],
    }
    result = fly(wrong | {"initial.euler_deg": [120, -40, 70]})
    assert np.abs(columns(result, "error_{}_deg", "xyz")[-1000:].mean(axis=0)).max() < 1e-3


def test_a_slew_is_planned_and_saturates_nothing():
    result = fly(commands=[(30, "point_euler orbit 100 -50 60")])
    assert not result["saturated"][result.t_s > 20].any()
    assert np.diff(result["error_deg"][310:]).max() < 0.01  # it never overshoots
    assert result["error_deg"][-500:].max() < 0.02


def test_the_integral_does_not_wind_up_while_the_wheels_are_held_back():
    script = [(10, "set actuators.wheels.max_torque 1e-5"), (11, "point_euler orbit 20 10 0")]
    script += [(12, "set guidance.planner.share 1"), (150, "set actuators.wheels.max_torque 0.2")]
    result = fly(commands=[*script, (150, "point_euler orbit 20 10 0")])
    assert result["error_deg"][1400] > 10
    assert result["error_deg"][1650:].max() < 0.2


def test_gains_are_parameters():
    plain, retuned = (
        fly({"initial.euler_deg": [1, 0, 0]}, commands=script) for script in ([], [(0, "set control.kd 0.5")])
    )
    assert plain.summary["actuator_sha256"] != retuned.summary["actuator_sha256"]


def test_four_wheels_with_friction_keep_away_from_rest_and_store_nothing():
    changes = {
        "wheels.coulomb_friction_nm": 2e-3,
        "belief.wheels.coulomb_friction_nm": 3e-3,
        "wheels.axes": "pyramid",
    }
    speeds = fly(changes | {"run.duration_s": 200}).wheel_speed_rad_s[-1]
    assert speeds == pytest.approx(94 * np.array([1, -1, 1, -1]) * np.sign(speeds[0]), abs=8)


def test_the_fixed_engine_flies_it_as_float64_does():
    changes = {"control.law": "auto", "wheels.coulomb_friction_nm": 1e-3, "run.duration_s": 400}
    exact, narrow = (run_unoptimised("wheel-failure", changes, engine=each) for each in ("float64", "fixed"))
    assert events(narrow) == events(exact) == ["wheel2_failed"]
    assert np.degrees(angle_between(exact.quaternion, narrow.quaternion)).max() < 0.02


def test_any_hardware_gets_6_db_and_35_deg_even_a_cycle_later_and_lighter_than_believed():
    rng = np.random.default_rng(5)
    for _ in range(25):
        period, size = rng.choice([0.02, 0.1, 0.5, 2]), 10 ** rng.uniform(-2, 2)
        moments, late = size * rng.uniform(1, 1.9, 3), period * rng.integers(0, 5)
        mode = {
            "axis": list(random_vector(rng)),
            "frequency_hz": 10 ** rng.uniform(-1, 0.7),
            "damping_percent": 0.5,
        }
        modes = [mode | {"inertia_kg_m2": size * rng.uniform(0.02, 0.4)}] * int(rng.random() < 0.5)
        gyro = {"gyro": {"delay_s": late + period}} if rng.random() < 0.7 else {}
        scenario = {
            "run": {"duration_s": 10, "period_s": period},
            "spacecraft": {"inertia_kg_m2": moments.tolist(), "flexible_modes": modes},
            "torquer": {"max_torque_nm": size * 10 ** rng.uniform(-3, 0)},
            "sensors": gyro
            | {"star_tracker": {"delay_s": late, "rate_hz": 1 / (period * rng.integers(1, 4))}},
            "estimator": {"kind": "measured" if gyro else "momentum_observer"},
            "control": {"law": "auto"},
            "belief": {"spacecraft": {"inertia_kg_m2": (1.2 * moments).tolist()}},
        }
        scenario["belief"] |= {"sensors": {"gyro": {"delay_s": late}}} if gyro else {}
        for margin in loop_report(polhode.load(scenario))["margins"].values():
            assert margin["gain_db"] >= 6, scenario
            assert margin["phase_deg"] >= 35, scenario


def test_on_thrusters_it_meets_what_the_papers_tuned_law_meets():
    assert run_unoptimised("eseo", {"control.law": "auto"}).passed


def test_twist_and_swing_do_not_depend_on_each_other():
    rng = np.random.default_rng(1)
    for _ in range(20):
        axis = random_vector(rng).unit()
        across, (twist, swing) = axis.cross(random_vector(rng)).unit(), rng.uniform(-3, 3, 2)
        error = Quat.about(axis, twist) * Quat.about(across, swing)
        for sign in (1.0, -1.0):
            by_wheel, by_coils = split(error.scaled(sign), sign, Reach(1, False, axis))
            assert list(by_wheel) == pytest.approx(list(axis * (2 * np.sin(twist / 2))))
            assert list(by_coils) == pytest.approx(list(across * (2 * np.sin(swing / 2))))


@pytest.mark.parametrize(("scale", "engine"), [(1, "float64"), (500, "fixed")])
def test_on_coils_alone_it_rights_a_boom_and_holds_nadir(scale, engine):
    changes = {"control": {"law": "auto"}, "initial.euler_deg": [160, 20, -70], "requirements.2": None}
    changes |= {"spacecraft.inertia_kg_m2": [0.1 * scale, 0.102 * scale, 0.004 * scale]}
    result = polhode.run("ncube", changes | {"coils.max_dipole_am2": 0.1 * scale}, engine=engine)
    assert (result.passed, result.summary["warnings"]) == (True, [])


def test_on_coils_alone_it_warns_of_a_dipole_that_the_gravity_gradient_cannot_hold():
    changes = {"control": {"law": "auto"}, "spacecraft.residual_dipole_am2": [0.005, 0, 0]}
    assert "tens of degrees" in polhode.check("ncube", changes)[0]
