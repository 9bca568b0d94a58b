import numpy as np
import pytest

import polhode
from tests.scenarios import events, time_of

BRIEF = {"run.duration_s": 300, "run.log_period_s": 0.2, "requirements": []}


def dead(*numbers, **more):
    return {"faults": [{"at_s": 0, "device": f"coil{number}", "kind": "dead", **more} for number in numbers]}


@pytest.mark.parametrize(("number", "axis"), list(enumerate("xyz", start=1)))
def test_a_dead_coil_is_named_and_left_out(number, axis):
    skew = {
        "sensors.magnetometer.mounting_euler_deg": [30, -50, 110],
        "sensors.magnetometer.coil_coupling_nt": [20000, -12000, 30000],
    }
    result = polhode.run("safe-mode", BRIEF | skew | dead(number))
    assert events(result) == [f"coil{number}_failed"]
    assert not result[f"dipole_{axis}_am2"][result.t_s > time_of(result, f"coil{number}_failed")].any()


def test_a_coupling_that_is_listed_but_not_there_condemns_no_coil():
    absent = {
        "sensors.magnetometer.coil_coupling_nt": 1,
        "belief.sensors.magnetometer.coil_coupling_nt": 20000,
    }
    assert events(polhode.run("safe-mode", BRIEF | absent)) == []


def test_with_one_coil_left_the_others_are_tried_again():
    result = polhode.run("safe-mode", BRIEF | dead(1, 2, duration_s=200) | {"run.duration_s": 700})
    assert {"coil1_restored", "coil2_restored"} <= set(events(result))
    assert all(result[f"dipole_{axis}_am2"][result.t_s > 600].any() for axis in "xyz")


@pytest.mark.parametrize("delay", [0.2, 0.6, 1.0])
def test_a_magnetometer_that_is_later_than_listed_is_waited_for(delay):
    late = {"sensors.magnetometer.delay_s": delay, "belief.sensors.magnetometer.delay_s": 0}
    result = polhode.run("safe-mode", late)
    assert events(result) == ["mode_changed"]
    # Waiting halves the coils' working time at the longest delay, so it gets a second orbit to settle.
    assert result["sun_angle_deg"][result.t_s > 11500].max() < 10


@pytest.mark.parametrize("commands", [[], [{"at_s": 0, "send": "set actuators.coils.max_dipole 0 0.3 0.2"}]])
def test_two_coils_detumble_whether_the_ground_or_the_monitor_leaves_the_third_out(commands):
    result = polhode.run("cubesat-3u", dead(1) | {"commands": commands, "run.duration_s": 6000})
    assert [name for name in events(result) if "_failed" in name] == ["coil1_failed"] * (not commands)
    assert result["mode"][-1] == "point"
    assert np.linalg.norm(result.rate_rad_s[-1]) < 0.01


def test_a_failure_that_no_monitor_can_see_is_warned_of():
    dead = {"faults": [{"at_s": 10, "device": "coil2", "kind": "dead"}]}
    assert "coil_coupling_nt" in polhode.check("mission", dead)[0]
    assert polhode.check("cubesat-3u", dead) == []
