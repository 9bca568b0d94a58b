"""A complementary filter that estimates the gyro's bias, of Mahony's kind.

It keeps no covariance, so it suits fixed point. Its gains start high and fall as a running mean's would,
down to steady values. One number follows, roughly and on the safe side, how wrong the attitude may be.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

from fsw.core.options import option
from fsw.core.signals import setting, signal
from fsw.core.vehicle import Vehicle
from fsw.estimation.filtering import Correction, Track
from fsw.estimation.ground.tuning import MEMORY_S, GyroFilterOptions, tuned_with_gyro
from fsw.estimation.gyro_filter import MOST_BIAS, Gyro, GyroFilter, GyroMemory
from fsw.estimation.measurements import Angle, Measurement
from fsw.estimation.vectors import Vectors
from fsw.maths import Mat3, Real, Vec3, combine, maximum, minimum, ratio, select, sqrt
from fsw.navigation.field_model import field_strength

_LONGEST_S = 2.0**12
_OUTAGE_S = 400.0  # the gyro's random walks count as the steady drift that matches them after this long
_RIDGE = 2.0**-6  # corrections fade about an axis on which the vectors have less weight than this
_CATCH_UP = 0.25  # share of an error, where the vectors know far better, that one measurement removes
_AVERAGING = 3.0  # even the highest gain averages the vectors' noise down by this much
_BOOST = 4.0  # of the gain on two vectors; one alone must leave the error to ride on the gyro until it turns
_MOST_WEIGHT = 32.0


@dataclass(frozen=True)
class ComplementaryOptions(GyroFilterOptions):
    field_degree: int = option("Degree of the on-board IGRF", 6)
    tracker_gain_per_s: float | None = option("Steady gain on the star tracker; by default from the noise")
    vector_gain_per_s: float | None = option("Steady gain on the Sun and the field")
    bias_time_s: float | None = option("Time over which the bias is averaged in the end")


@dataclass(frozen=True)
class Uncertainty:
    sigma: Real = signal("rad", "How wrong the attitude may be", 2.0, signed=False)
    drift: Real = signal("rad/s", "How wrong the bias may be", MOST_BIAS, signed=False)
    span: Real = signal("s", "Time over which measurements have been averaged", _LONGEST_S, signed=False)
    idle: Real = signal("s", "Time since the last correction", _LONGEST_S, signed=False)


@dataclass(frozen=True)
class Report:
    bias: Vec3 = signal("rad/s", "Estimated gyro bias, body axes", MOST_BIAS)
    sigma: Real = signal("rad", "How wrong the attitude may be", 2.0, signed=False)


@dataclass(frozen=True)
class Gains:
    """For one source of measurements."""

    error: Real = setting("rad", "Error that these measurements leave", 1.0)
    gain: Real = setting("1/s", "Steady attitude gain", 64.0)
    bias_time: Real = signal("s", "Time over which the bias is averaged in the end", _LONGEST_S, signed=False)

    @staticmethod
    def design(
        gyro: Gyro, error: float, density: float, least: float, gain: float | None, bias_time: float | None
    ) -> "Gains":
        """A one-axis Kalman filter's steady gains, for measurements whose noise has this `density` (rad s^0.5)."""
        bias_gain = gyro.walk / density
        gain = gain or min(max(math.sqrt((gyro.noise / density) ** 2 + 2 * bias_gain), least), 16.0)
        return Gains(min(error, 0.5), gain, min(bias_time or max(gain / bias_gain, 4 / gain), _LONGEST_S))

    def weigh(self, uncertainty: Uncertainty, boost: Real = 1.0) -> tuple[Real, Real, Real]:
        """The new span, the share of the error to correct, and the rate at which that share goes to the bias."""
        span = minimum(uncertainty.span + uncertainty.idle, _LONGEST_S)
        step = minimum(
            maximum(4.0 * ratio(uncertainty.idle, span, 1.0), self.gain * boost * uncertainty.idle), 64.0
        )
        time = maximum(minimum(span * (1 / 1.5), self.bias_time), uncertainty.idle)
        return span, ratio(step, 1.0 + step, 1.0), ratio(1.0, time, 16.0)

    def drift(self, uncertainty: Uncertainty, error: Real, span: Real) -> Real:
        return minimum(uncertainty.drift, ratio(2.0 * error, minimum(span, 2.0 * self.bias_time), MOST_BIAS))


@dataclass(frozen=True, kw_only=True)
class Complementary(GyroFilter[Uncertainty]):
    Options: ClassVar = ComplementaryOptions
    slowness: ClassVar = 2.0

    on_tracker: Gains | None
    on_vectors: Gains | None
    wander: Real = setting("rad/s", "Drift that the gyro's random walks amount to", 2.0**-8)

    @classmethod
    def design(cls, options: ComplementaryOptions, vehicle: Vehicle) -> Self:
        parts, period, least = (
            tuned_with_gyro(options, vehicle),
            vehicle.period,
            max(2 * vehicle.orbit_rate, 1e-3),
        )
        gyro, on_tracker, on_vectors = parts["gyro"], None, None
        if tracker := parts["tracker"]:
            error = tracker.noise.norm()
            density = error * math.sqrt(vehicle.sheets["star_tracker"].interval * period / 3)
            on_tracker = Gains.design(
                gyro, error, density, 0.1, options.tracker_gain_per_s, options.bias_time_s
            )
        if vectors := parts["vectors"]:
            error, density = _vector_errors(vectors, vehicle)
            on_vectors = Gains.design(
                gyro, error, density, least, options.vector_gain_per_s, options.bias_time_s
            )
        wander = math.hypot(gyro.noise * math.sqrt(3 / _OUTAGE_S), gyro.walk * math.sqrt(_OUTAGE_S))
        return cls(
            **parts,
            on_tracker=on_tracker,
            on_vectors=on_vectors,
            wander=wander,
        )

    def first_uncertainty(self, angle: Real, bias: Real) -> Uncertainty:
        """What is known of the bias is worth the measurements that would have pinned it down as well."""
        gains = self.on_tracker or self.on_vectors
        assert gains
        return Uncertainty(angle, bias, ratio(2.0 * gains.error, bias, MEMORY_S), 0.0)

    def grown(
        self, track: Track[GyroMemory, Uncertainty], rate: Vec3, change: Vec3, period: float
    ) -> Uncertainty:
        """A spin averages the bias across it out of measure, unless the gain keeps up with the rate."""
        uncertainty, speed = track.uncertainty, rate.norm()
        # The two are independent. This is the root of the sum of their squares, or up to 9% more.
        drift = maximum(uncertainty.drift, self.wander) + 0.42 * minimum(uncertainty.drift, self.wander)
        sigma = uncertainty.sigma + (drift + self.gyro.scale * speed) * period
        span = select(uncertainty.span * speed > 4.0, uncertainty.span - 2.0 * period, uncertainty.span)
        return Uncertainty(
            minimum(sigma, 2.0),
            uncertainty.drift,
            maximum(span, 0.0),
            minimum(uncertainty.idle + period, _LONGEST_S),
        )

    def sigma(self, uncertainty: Uncertainty) -> Real:
        return uncertainty.sigma

    def by_tracker(
        self, track: Track[GyroMemory, Uncertainty], measurement: Measurement
    ) -> Correction[Uncertainty]:
        gains, uncertainty, error = self.on_tracker, track.uncertainty, _pull(measurement.angles).limit(2.0)
        assert gains
        span, share, to_bias = gains.weigh(uncertainty)
        quick = maximum(share, 1.0 - ratio(2.0 * gains.error, uncertainty.sigma, 1.0))
        uncertainty = Uncertainty(gains.error, gains.drift(uncertainty, gains.error, span), span, 0.0)
        return Correction(uncertainty, error * quick, track.attitude.unrotate(error * share) * to_bias)

    def by_vectors(
        self, track: Track[GyroMemory, Uncertainty], measurement: Measurement
    ) -> Correction[Uncertainty]:
        gains, uncertainty = self.on_vectors, track.uncertainty
        assert gains
        error, weakest = _least_squares(measurement.angles)
        reach = ratio(weakest, weakest + _RIDGE, 1.0)  # near 1 with two vectors well apart, and 0 with one
        error += _about_field(error, measurement) * (1.0 - reach)
        span, share, to_bias = gains.weigh(uncertainty, 1.0 + (_BOOST - 1.0) * reach)
        best = ratio(
            0.5 * gains.error, sqrt(weakest), 2.0
        )  # what these vectors can do about their worst axis
        quick = maximum(share, _CATCH_UP * (1.0 - ratio(2.0 * best, uncertainty.sigma, 1.0)))
        sigma = uncertainty.sigma - maximum(uncertainty.sigma - best, 0.0) * (quick * reach)
        # The field alone leaves the turn about itself open, but along the orbit that axis moves on.
        turned = minimum(measurement.field_turn.norm(), 0.1)
        sigma -= maximum(sigma - gains.error, 0.0) * turned
        drift = gains.drift(uncertainty, best, span)
        drift -= maximum(drift - ratio(4.0 * gains.error, gains.bias_time, MOST_BIAS), 0.0) * turned
        corrected = Correction(
            Uncertainty(sigma, drift, span, 0.0),
            error * quick,
            track.attitude.unrotate(error * share) * to_bias,
        )
        if not self.on_tracker:
            return corrected
        # After the star tracker, the gyro alone is better than the vectors for a while.
        return select(
            uncertainty.sigma > 0.5 * gains.error,
            corrected,
            Correction(uncertainty, error * 0.0, error * 0.0),
        )

    def telemetry(self, memory: Track[GyroMemory, Uncertainty]) -> Report:
        return Report(
            memory.motion.bias, self.doubt(memory) + (self.tracker.misalignment if self.tracker else 0.0)
        )


def _pull(angles: tuple[Angle, ...]) -> Vec3:
    return combine((angle.axis for angle in angles), (angle.residual for angle in angles))


def _least_squares(angles: tuple[Angle, ...]) -> tuple[Vec3, Real]:
    """The error that fits the angles, and nearly the least weight that they have about any axis.

    Solving keeps the gain the same about every axis, even with the Sun and the field close together.
    """
    weight = Mat3.diagonal(_RIDGE, _RIDGE, _RIDGE)
    for angle in angles:
        weight += Mat3.outer(angle.axis, angle.axis)
    inverse = weight.known(_MOST_WEIGHT).inverse(1 / _RIDGE)
    weakest = ratio(1.0, inverse.x.x + inverse.y.y + inverse.z.z, 1.0) - _RIDGE
    return (inverse @ _pull(angles).known(_MOST_WEIGHT)).limit(1.0), maximum(weakest, 0.0)


def _about_field(error: Vec3, measurement: Measurement) -> Vec3:
    """An error about the field shows, as the field turns, as one about the direction that it came from."""
    came_from = measurement.field.cross(measurement.field_turn.unit()).known(1.0)
    return measurement.field * error.dot(came_from)


def _vector_errors(vectors: Vectors, vehicle: Vehicle) -> tuple[float, float]:
    """The error that the worst of the sensors leaves, and its density."""
    errors = [(each.noise, each.systematic) for each in vectors.directions.values()]
    if vectors.sun and vectors.sun.albedo:
        errors.append((0.0, vectors.sun.systematic + 0.05 * vectors.sun.albedo))
    if sensor := vectors.field:
        errors.append(sensor.errors(field_strength(vehicle)))
    noise, systematic = (max(each) for each in zip(*errors, strict=True))
    density = math.sqrt(noise**2 * vectors.interval * vehicle.period + systematic**2 * MEMORY_S)
    return math.hypot(noise / _AVERAGING, systematic), density
