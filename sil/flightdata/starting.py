"""Hands a filter that has only a gyro and a magnetometer its first attitude, as a star tracker's single sample."""

from itertools import pairwise
from typing import Any

import numpy as np

from fsw.estimation.ground.tuning import FilterOptions
from fsw.maths import DEGREE
from sil.environment.frames import length
from sil.flightdata.adapting import Stream, in_body
from sil.flightdata.feeding import bridged
from sil.flightdata.first_fix import SPAN_S, Fix, Stretch, first_fix
from sil.flightdata.surroundings import Surroundings
from sil.scenario.base import matrix, vector
from sil.scenario.calibration import GyroCalibration
from sil.scenario.model import Scenario
from sil.scenario.reading import load

TRACKER = "star_tracker"
_SIGMA_DEG = 3.5  # the widest that a tracker can have
_BIAS_DEG_S = 0.1  # the least sigma of what the fit leaves
_MOST_WALK = 10_000.0  # deg/h in an hour, near the most that a filter takes
_MAX_SIGMA_DEG = 25.0
_HOUR = 3600.0


def with_first_fixes(
    scenario: Scenario, streams: dict[str, Stream]
) -> tuple[Scenario, dict[str, Stream], list[str]]:
    """One for each stretch of the file through which the filter can coast. The first also sets the gyro's offset."""
    if (
        streams.keys() - {"tachometer", "gnss"} != {"gyro", "magnetometer"}
        or "gyro" not in scenario.estimator.plugin.needs
    ):
        return scenario, streams, []
    fixes = _fixes(scenario, streams["gyro"], streams["magnetometer"])
    if not fixes:
        return (
            scenario,
            streams,
            ["Looking ahead in the file gave no first attitude, so the filter starts as on board."],
        )
    parts = np.array([fix.attitude.as_quat()[[3, 0, 1, 2]] for fix in fixes.values()])
    tracker = Stream(
        TRACKER, [f"{TRACKER}_{part}" for part in "wxyz"], np.empty(0, np.intp), np.array(list(fixes)), parts
    )
    changes = {f"sensors.{TRACKER}.noise_deg": _SIGMA_DEG} | _of_gyro(scenario, list(fixes.values()))
    if (
        getattr(scenario.estimator.options(), "field_start", False) is None
    ):  # this tracker cannot start it again
        changes["estimator.field_start"] = True
    # Of a steady spin the scale error is one more bias, which the fit has found.
    rate, gyro = in_body(scenario, streams["gyro"]), scenario.sensors.gyro
    if gyro and gyro.scale_error_percent:
        unsteady = length(rate - rate.mean(axis=0)).mean() / max(length(rate).mean(), 1e-9)
        changes["sensors.gyro.scale_error_percent"] = np.round(
            np.multiply(gyro.scale_error_percent, min(unsteady, 1.0)), 3
        ).tolist()
    # Past this limit the filter distrusts itself until the field has proved it, which on a spinner may be never.
    widened = getattr(scenario.estimator.options(), "max_sigma_deg", None) == FilterOptions.max_sigma_deg
    changes |= {"estimator.max_sigma_deg": _MAX_SIGMA_DEG} if widened else {}
    note = (
        f"The filter is given its first attitude{f' in each of {len(fixes)} stretches' * (len(fixes) > 1)}, and "
        f"calibration.gyro.offset_deg_s = {changes['calibration.gyro.offset_deg_s']}, from a fit to the next "
        f"{SPAN_S / 60:g} minutes of the gyro and the field. --cold starts it as on board."
    )
    return (
        load(scenario, changes),
        streams | {TRACKER: tracker},
        [
            note,
            *[f"estimator.max_sigma_deg is {_MAX_SIGMA_DEG:g}: see the sigmas of the rows that are valid."]
            * widened,
        ],
    )


def _fixes(scenario: Scenario, gyro: Stream, field: Stream) -> dict[float, Fix]:
    """By time."""
    assert scenario.sensors.gyro and scenario.sensors.magnetometer
    run, period = scenario.run, scenario.run.period_s
    interval = run.time_of(scenario.sensors.gyro.interval_cycles(period))
    gyro, fixes = bridged(gyro, interval), {}
    gyro_s = gyro.unix_s - run.time_of(scenario.sensors.gyro.delay_cycles(period))
    field_s = field.unix_s - run.time_of(scenario.sensors.magnetometer.delay_cycles(period))
    rate, measured, modelled = (
        in_body(scenario, gyro),
        in_body(scenario, field),
        Surroundings(scenario).field(field_s),
    )
    gaps = np.flatnonzero(np.diff(gyro_s) > max(scenario.fdir.stale_s, 3 * interval)) + 1
    for first, after in pairwise([0, *gaps.tolist(), len(gyro_s)]):
        start, end = np.searchsorted(field_s, [gyro_s[first], min(gyro_s[after - 1], gyro_s[first] + SPAN_S)])
        rows = start + np.flatnonzero(measured[start:end].any(axis=1))
        if fix := first_fix(
            Stretch(gyro_s[first:after], rate[first:after], field_s[rows], measured[rows], modelled[rows])
        ):
            fixes[float(field_s[rows[0]])] = fix
    return fixes


def _of_gyro(scenario: Scenario, fixes: list[Fix]) -> dict[str, Any]:
    gyro, given = scenario.sensors.gyro, scenario.calibration.gyro or GyroCalibration()
    assert gyro
    bias = np.median([fix.bias for fix in fixes], axis=0)
    own = list(gyro.mounting.unrotate(vector(bias.tolist()))) if gyro.mounting else bias
    offset = (
        np.array(list(vector(given.offset_deg_s)))
        + np.linalg.solve(matrix(given.matrix).rows(), own) / DEGREE
    )
    walk = max(np.abs(fix.drift).max() / DEGREE * _HOUR * np.sqrt(_HOUR / fix.span_s) for fix in fixes)
    stated = gyro.rate_random_walk_deg_h_sqrt_h
    spread = max(np.abs(fix.bias - bias).max() + fix.bias_sigma for fix in fixes) / DEGREE
    return {
        "calibration.gyro.offset_deg_s": offset.round(3).tolist(),
        "sensors.gyro.bias_deg_s": round(max(_BIAS_DEG_S, spread), 3),
        "sensors.gyro.rate_random_walk_deg_h_sqrt_h": min(round(walk), _MOST_WALK)
        if stated is None
        else stated,
    }
