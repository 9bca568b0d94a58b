import numpy as np
import pytest

import polhode
from tests.benchmarks.faults import wheel_failure
from tests.scenarios import columns, events, fly_rig, time_of

LATE = {"sensors.tachometer.delay_s": 0.2, "belief.sensors.tachometer.delay_s": 0}


@pytest.mark.parametrize("friction", [4e-4, 2e-3, 6e-3])
def test_friction_that_the_software_was_not_told_of_is_no_fault(friction):
    unlisted = {"wheels.coulomb_friction_nm": friction, "belief.wheels.coulomb_friction_nm": 0}
    assert events(polhode.run("wheel-failure", unlisted | {"faults": []})) == []


@pytest.mark.parametrize("delay", [0.2, 0.4])
def test_a_tachometer_that_is_later_than_listed_is_no_fault(delay):
    result = polhode.run("wheel-failure", LATE | {"sensors.tachometer.delay_s": delay, "faults": []})
    assert events(result) == []
    assert result.passed


@pytest.mark.parametrize("listed", [3.5e-3, 1e-2])
def test_an_error_in_the_inertia_of_all_wheels_is_no_fault_and_hides_no_dead_one(listed):
    result = polhode.run("wheel-failure", {"belief.wheels.inertia_kg_m2": listed})
    assert events(result) == ["wheel2_failed"]
    assert 310 < time_of(result, "wheel2_failed") < 315


def test_a_wheel_whose_speed_cannot_be_read_is_not_blamed():
    outage = {"at_s": 6, "device": "tachometer", "kind": "dead", "duration_s": 20}
    rough = {"wheels.coulomb_friction_nm": 2e-3, "belief.wheels.coulomb_friction_nm": 0}
    assert events(fly_rig(rough, faults=[outage], commands=[(5, "point_euler orbit 60 20 0")])) == [
        "tachometer_stale"
    ]


def test_a_wheel_at_its_top_speed_is_not_blamed_when_its_tachometer_reads_low():
    low = {"sensors.tachometer.scale_error_percent": -2, "initial.mode": "manual", "run.duration_s": 40}
    result = fly_rig(low, commands=[(0, "set_wheel_torques 0.2 0.2 0.2 0.2")])
    assert result["wheel1_torque_nm"][-1] > 0.19
    assert events(result) == []


@pytest.mark.parametrize(
    "seed", [*range(6), 64, 432]
)  # the last two have a weak command that reverses or fades
def test_a_dead_wheel_is_found_in_spite_of_mismatches(seed):
    delay, error, others = wheel_failure(seed, mismatched=True)
    assert delay < 5
    assert error < 0.1
    assert others == []


ROUGH = {
    "wheels.coulomb_friction_nm": 4e-3,
    "wheels.initial_speed_rad_s": [40, 50, 45, 35],
    "sensors.tachometer.noise_rad_s": 0.5,
}


@pytest.mark.parametrize("way", [1, -1])
def test_a_dead_wheel_that_the_law_asks_too_little_of_is_probed_the_same_way(way):
    dead = [{"at_s": 20, "device": "wheel3", "kind": "dead"}]
    slew = 25, f"point_euler orbit {10 * way} {-10 * way} 0"
    unwatched = fly_rig(ROUGH, faults=dead, commands=[(0, "disable_monitor wheel3_failed"), slew])
    watched = fly_rig(ROUGH, faults=dead, commands=[slew])
    assert time_of(watched, "wheel3_failed") < 33
    assert np.abs(unwatched["wheel3_torque_nm"][unwatched.t_s < 33]).max() < 0.022
    assert (way * watched["wheel3_torque_nm"]).max() > 0.045


def test_a_wheel_with_more_friction_than_the_others_is_not_probed_up_to_speed():
    uneven = {
        "wheels.coulomb_friction_nm": [2e-3, 2e-3, 4.5e-3, 2e-3],
        "belief.wheels.coulomb_friction_nm": 0,
    }
    result = fly_rig(ROUGH | uneven | {"sensors.tachometer.noise_rad_s": 0.05})
    assert events(result) == []
    assert columns(result, "wheel{}_rad_s", "1234").max() < 51


def test_a_wheel_whose_limit_is_set_to_zero_is_left_out_without_an_alarm():
    script = [(0, "set actuators.wheels.max_torque 0 0.2 0.2 0.2"), (5, "point_euler orbit 20 -10 30")]
    result = fly_rig(commands=script)
    assert events(result) == []
    assert not result["wheel1_torque_nm"].any()
    assert result["error_deg"][-1] < 0.05


def two_failures(first_lasts_s, duration_s):
    faults = [
        {"at_s": 1, "device": "wheel1", "kind": "dead", "duration_s": first_lasts_s},
        {"at_s": 60, "device": "wheel3", "kind": "dead"},
    ]
    slews = [(5, "point_euler orbit 20 0 0"), (65, "point_euler orbit 0 20 10")]
    return fly_rig({"run.duration_s": duration_s}, faults=faults, commands=slews)


def test_a_wheel_that_was_left_out_is_taken_back_when_pointing_needs_it():
    result = two_failures(30, 200)
    assert events(result) == ["wheel1_failed", "wheel3_failed", "wheel1_restored"]
    assert not result["wheel1_torque_nm"][(result.t_s > 10) & (result.t_s < 65)].any()
    assert set(result["mode"]) == {"point"}
    assert result["error_deg"][-1] < 0.05


def test_a_wheel_that_comes_back_late_is_found_by_a_later_try_and_pointing_resumes():
    result = two_failures(200, 600)
    assert events(result, "mode_changed") == [
        "wheel1_failed",
        "wheel3_failed",
        "torque_lost",
        "wheel1_restored",
    ]
    assert time_of(result, "wheel1_restored") == pytest.approx(time_of(result, "wheel3_failed") + 300, abs=2)
    assert np.abs(result["wheel3_torque_nm"][result.t_s > 70]).astype(bool).mean() < 0.01
    assert result["mode"][-1] == "point"
    assert result["error_deg"][-1] < 0.05
