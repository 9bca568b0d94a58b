"""Attitude without a gyro, and on the magnetometer alone."""

import numpy as np
import pytest

import polhode
from sil.analysis.advice import advise
from tests.fsw.estimation.flights import fly, released

NO_SUN = {"faults": [{"at_s": 0, "device": "sun_sensors", "kind": "dead"}], "requirements": []}


@pytest.mark.parametrize("engine", ["float64", "fixed"])
def test_it_knows_attitude_and_rate_through_eclipse(engine):
    flight = fly("no-gyro", released(1), engine=engine)
    dark = (flight.truth("sunlight") == 0) & (flight.t_s > 6000)
    assert flight.result.passed and flight.alarms == []
    assert dark.sum() > 50 and flight.valid[dark].mean() > 0.9
    assert flight.error_deg[dark].max() < 5
    true_rate = np.column_stack([flight.truth(f"w{axis}_rad_s") for axis in "xyz"])
    assert np.degrees(np.abs(flight.vector("rate") - true_rate)[dark]).max() < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_on_the_field_alone_it_finds_the_attitude_and_the_residual_dipole(seed):
    flight = fly("no-gyro", released(seed) | NO_SUN | {"modes.automatic": False}, seed=seed)
    assert flight.valid[flight.t_s > 23_200].all()
    assert flight.error_deg[flight.t_s > 23_200].max() < 10
    np.testing.assert_allclose(flight.vector("estimator_dipole")[-1], [2e-4, -2e-4, 3e-4], atol=5e-5)


@pytest.mark.parametrize(("kind", "engine"), [("complementary", "fixed"), ("ekf", "float32")])
@pytest.mark.parametrize("seed", range(2))
def test_the_gyro_filters_start_on_the_field_alone_and_claim_nothing_before(kind, engine, seed):
    settings = {
        "estimator": {"kind": kind, "field_start": True},
        "run.duration_s": 17_400,
        "run.housekeeping_period_s": 50,
    }
    flight = fly("cubesat-3u", released(seed) | NO_SUN | settings | {"modes.automatic": False}, engine=engine)
    assert not flight.valid[flight.t_s < 3000].any()
    assert flight.valid[flight.t_s > 14_500].all()
    assert flight.error_deg[flight.valid].max() < 15


def test_with_no_other_sensor_a_gyro_filter_starts_on_the_field_unasked():
    settings = {"sensors.sun_sensors": None, "requirements": [], "run.housekeeping_period_s": 50}
    flight = fly("cubesat-3u", released(0) | settings | {"run.duration_s": 17_400})
    assert flight.result["mode"][-1] == "point"
    assert flight.error_deg[flight.valid].max() < 15
    with pytest.raises(polhode.InputError, match="nothing but the magnetometer"):
        polhode.run("cubesat-3u", settings | {"estimator.field_start": False})


def test_a_fault_that_leaves_a_filter_no_start_is_warned_of():
    def warned(changes):
        return any(
            "field_start" in each for each in advise(polhode.load("cubesat-3u", changes), strict=False)
        )

    assert warned(NO_SUN)
    assert not warned(NO_SUN | {"estimator.field_start": True})
    assert not warned({"faults": [NO_SUN["faults"][0] | {"duration_s": 100}]})


def test_validity_does_not_chatter_while_the_sigma_hovers_at_its_limit():
    fine = {"run.housekeeping_period_s": 0.5, "run.log_period_s": 0.5, "run.duration_s": 3000}
    sigmas = np.degrees(fly("cubesat-3u", fine | {"modes.automatic": False}).told["estimator_sigma"])
    limit = float(np.percentile(sigmas, 30))
    flight = fly("cubesat-3u", fine | {"modes.automatic": False, "estimator.max_sigma_deg": limit})
    assert np.count_nonzero(np.diff(sigmas < limit)) > 8
    assert np.count_nonzero(np.diff(flight.valid)) <= 4
    assert not flight.valid[sigmas > 1.001 * limit].any()
