"""Sets a filter up from the sensors' data sheets. This is done on the ground."""

import math
from dataclasses import dataclass
from typing import Any

from fsw.core.options import option
from fsw.core.vehicle import LEARNT_T, Vehicle
from fsw.estimation.gyro_filter import MOST_BIAS, Gyro
from fsw.estimation.measurements import Tracker
from fsw.estimation.vectors import DirectionSensor, FieldSensor, SunCells, Vectors
from fsw.maths import DEGREE, Vec3
from fsw.navigation.field_model import FULL_DEGREE, FieldModel, field_strength
from protocol.errors import InputError

MEMORY_S = 200.0  # how long the errors of a field model or of a gyro's scale stay alike
_HOUR = 3600.0

# Even a perfect sensor is given these, since rounding, integration and the models are not perfect.
_LEAST_GYRO_NOISE, _LEAST_WALK, _LEAST_BIAS = 2e-7, 1e-9, 1e-6
_LEAST_TRACKER_NOISE, _LEAST_SUN_NOISE, _LEAST_FIELD_NOISE = 1e-6, 1e-3, 1e-8
_LEAST_DIRECTION_NOISE = 2e-4


@dataclass(frozen=True)
class FilterOptions:
    max_sigma_deg: float = option("The attitude is valid while its r.m.s. error is thought to be less", 10.0)
    interval_s: float = option("Least time between two uses of the Sun and the field", 1.0)
    field_degree: int = option("Degree of the on-board IGRF", 8)
    star_tracker_noise_deg: Vec3 | None = option("One sigma a sample, about each of the tracker's axes")
    sun_noise_percent: float | None = option("One sigma a sample of a sun cell")
    magnetometer_noise_nt: float | None = option("One sigma a sample of the magnetometer")
    field_start: bool | None = option(
        "Start on the magnetometer alone if nothing else gives an attitude; by default on, but off in a filter "
        "on a gyro that has a star tracker or sun cells"
    )


@dataclass(frozen=True)
class GyroFilterOptions(FilterOptions):
    gyro_noise_deg_sqrt_h: float | None = option("The gyro's angle random walk; by default the sensor's")
    gyro_walk_deg_h_sqrt_h: float | None = option("The gyro's rate random walk; by default the sensor's")
    gyro_bias_deg_s: float | None = option("One sigma of the gyro's bias at the start")


def tuned(options: FilterOptions, vehicle: Vehicle) -> dict[str, Any]:
    """The fields of an `AttitudeFilter`."""
    _check(options, vehicle)
    names = sorted(
        name for name in vehicle.sheets if name.startswith("star_tracker") and name != "star_tracker1"
    )
    trackers = [_tracker(options, vehicle, name) for name in names]
    return {
        "tracker": trackers[0] if trackers else None,
        "other_trackers": tuple(trackers[1:]),
        "vectors": _vectors(options, vehicle),
        "max_sigma": options.max_sigma_deg * DEGREE,
    }


def tuned_with_gyro(options: GyroFilterOptions, vehicle: Vehicle) -> dict[str, Any]:
    return tuned(options, vehicle) | {"gyro": _gyro(options, vehicle)}


def _check(options: FilterOptions, vehicle: Vehicle) -> None:
    devices = vehicle.devices
    if not (
        devices & {"star_tracker", "magnetometer"}
        or ("horizon" in devices and devices & {"sun_sensors", "fine_sun"})
    ):
        raise InputError(
            "nothing gives this filter its first attitude. Add [sensors.star_tracker] or [sensors.magnetometer], "
            "or both a horizon and a Sun sensor."
        )
    alone = not devices & {"star_tracker", "sun_sensors", "fine_sun", "horizon"}
    if options.field_start is False and alone:
        raise InputError("field_start is off, and nothing but the magnetometer can start this filter.")
    if options.field_start and "magnetometer" not in devices:
        raise InputError("field_start needs [sensors.magnetometer].")
    for name, value in vars(options).items():
        if (
            value is not None
            and not isinstance(value, bool)
            and min(value if isinstance(value, Vec3) else [value]) <= 0
        ):
            raise InputError(f"{name} must be above zero. Leave it out for its default.")
    for name, most in (("max_sigma_deg", 45), ("interval_s", 60), ("field_degree", FULL_DEGREE)):
        if getattr(options, name) > most:
            raise InputError(f"{name} must be {most} or less.")


def _chosen(given: float | None, unit: float, default: float) -> float:
    return default if given is None else given * unit


def _gyro(options: GyroFilterOptions, vehicle: Vehicle) -> Gyro:
    sheet, noise, period = vehicle.sheets["gyro"], vehicle.noise, vehicle.period
    angle_walk = noise["gyro"] * math.sqrt(sheet.interval * period)
    return Gyro(
        max(_chosen(options.gyro_noise_deg_sqrt_h, DEGREE / _HOUR**0.5, angle_walk), _LEAST_GYRO_NOISE),
        max(
            _chosen(options.gyro_walk_deg_h_sqrt_h, DEGREE / _HOUR**1.5, noise["gyro_bias_walk"]), _LEAST_WALK
        ),
        min(max(_chosen(options.gyro_bias_deg_s, DEGREE, noise["gyro_bias"]), _LEAST_BIAS), MOST_BIAS),
        min(sheet.scale, 1.0),
        (sheet.delay + (sheet.interval - 1) / 2) * period,
    )


def _tracker(options: FilterOptions, vehicle: Vehicle, name: str) -> Tracker:
    sheet = vehicle.sheets[name]
    rounding = math.sqrt(max(vehicle.noise[name] ** 2 - max(sheet.noise) ** 2, 0.0))
    listed = Vec3(*(math.hypot(each, rounding) for each in sheet.noise))
    noise = options.star_tracker_noise_deg * DEGREE if options.star_tracker_noise_deg else listed
    return Tracker(
        sheet.mounting.matrix().transposed(),
        noise.map(lambda each: max(each, _LEAST_TRACKER_NOISE)),
        min(sheet.bias, 1.0),
    )


def _vectors(options: FilterOptions, vehicle: Vehicle) -> Vectors | None:
    interval = min(max(1, round(options.interval_s / vehicle.period)), 2**15)
    sun = _sun(options, vehicle) if "sun_sensors" in vehicle.devices else None
    sensor = _field_sensor(options, vehicle, interval) if "magnetometer" in vehicle.devices else None
    coarse = math.hypot(*sensor.errors(field_strength(vehicle))) if sensor else 0.0
    others = {
        gives: _two_axis(vehicle, kind, coarse, vehicle.orbit_rate * options.interval_s * (kind == "horizon"))
        for kind, gives in (("fine_sun", "fine_sun"), ("horizon", "nadir"))
        if kind in vehicle.devices
    }
    return (
        Vectors(sun=sun, field=sensor, interval=interval, value=others) if sun or sensor or others else None
    )


def _two_axis(vehicle: Vehicle, kind: str, coarse: float, moved: float) -> DirectionSensor:
    """`coarse` is the error of the field's direction, and `moved` how far the target moves while a sample waits."""
    sheet = vehicle.sheets[kind]
    noise, systematic = (
        max(vehicle.noise[kind], _LEAST_DIRECTION_NOISE),
        min(math.hypot(sheet.bias, sheet.scale / 2, moved), 1.0),
    )
    weight = min(max(coarse / math.hypot(noise, systematic), 1.0), 3.0)
    return DirectionSensor(
        noise=noise,
        systematic=systematic,
        interval=sheet.interval,
        weight=weight,
        delay=sheet.delay * vehicle.period,
    )


def _sun(options: FilterOptions, vehicle: Vehicle) -> SunCells:
    """A scale error turns a direction by up to half of itself."""
    sheet = vehicle.sheets["sun_sensors"]
    noise = max(_chosen(options.sun_noise_percent, 0.01, vehicle.noise["sun_sensors"]), _LEAST_SUN_NOISE)
    systematic = min(math.hypot(sheet.bias, sheet.scale / 2), 1.0)
    return SunCells(
        noise=noise,
        systematic=systematic,
        interval=sheet.interval,
        delay=sheet.delay * vehicle.period,
        albedo=vehicle.albedo,
    )


def _field_sensor(options: FilterOptions, vehicle: Vehicle, interval: int) -> FieldSensor:
    """What the model leaves out counts as the white noise that would average away no faster."""
    sheet = vehicle.sheets["magnetometer"]
    noise = _chosen(options.magnetometer_noise_nt, 1e-9, vehicle.noise["magnetometer"])
    alike = max(1.0, MEMORY_S / (max(interval, sheet.interval) * vehicle.period))
    left_out = field_strength(vehicle, options.field_degree) * math.sqrt(alike / 3)
    by_default = not (
        isinstance(options, GyroFilterOptions) and vehicle.devices & {"star_tracker", "sun_sensors"}
    )
    return FieldSensor(
        FieldModel.design(vehicle, options.field_degree),
        max(math.hypot(noise, left_out), _LEAST_FIELD_NOISE),
        min(sheet.bias, LEARNT_T),
        min(sheet.scale / 2, 1.0),
        sheet.delay * vehicle.period,
        by_default if options.field_start is None else options.field_start,
    )
