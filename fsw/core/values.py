"""The values that the stages of the cycle hand on, in the order in which they arise."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from fsw.core.clock import Date
from fsw.core.interface import Target
from fsw.core.signals import flag, signal
from fsw.core.vehicle import Motion
from fsw.maths import IDENTITY, ZERO, Flag, Mat3, Quat, Real, Vec3

T = TypeVar("T")

MOST_LOAD = 2.0**16
_MOST_CELLS = 16.0
NO_COVERAGE = Mat3.diagonal(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Reading(Generic[T]):
    """A sensor as the rest of the cycle sees it."""

    value: T  # the last sample that was believed
    fresh: Flag  # it is from this cycle
    usable: Flag  # there has been one, and the sensor has not gone stale since


_ABSENT, _NO_ATTITUDE = Reading(ZERO, 0, 0), Reading(IDENTITY, 0, 0)


@dataclass(frozen=True)
class Readings:
    """The sensors in body axes. An absent one is never fresh or usable."""

    attitude: Reading[Quat] = _NO_ATTITUDE
    rate: Reading[Vec3] = _ABSENT
    field: Reading[Vec3] = _ABSENT
    sun: Reading[Vec3] = _ABSENT  # a unit vector, usable only in sunlight
    fine_sun: Reading[Vec3] = _ABSENT  # unit vectors too, usable only while in view
    nadir: Reading[Vec3] = _ABSENT
    attitudes: tuple[Reading[Quat], ...] = ()  # of each star tracker, for a filter that weighs them itself
    fix_date: Date | None = None  # of a GNSS fix in Earth-fixed axes; an inertial one has none
    position: Reading[Vec3] = _ABSENT
    velocity: Vec3 = ZERO  # new when the position is
    wheel_speed: tuple[Real, ...] = ()
    wheel_valid: tuple[Flag, ...] = ()  # each speed was read, not carried forward on the commands
    raw_field: Reading[Vec3] = _ABSENT  # `field` without the learnt offset, so it never steps
    live_field: Reading[Vec3] = _ABSENT  # the first magnetometer unchecked, even while the coils are on
    field_trusted: Flag = 1  # the offset is not in doubt, so the field may be held against a model
    sun_coverage: Mat3 = NO_COVERAGE  # the sum of n n^T over the cells that measured `sun`

    def sun_information(self) -> Mat3:
        """M, for which a direction s misfits the cells by s.M s, at the brightness that suits it best.

        It has rank two if they see the Sun from three sides, and is zero if only one cell is lit.
        """
        along = (self.sun_coverage @ self.sun.value).known(_MOST_CELLS)
        scaled = along.over(along.dot(self.sun.value), _MOST_CELLS)
        return (self.sun_coverage - Mat3.outer(along, scaled)).known(_MOST_CELLS)


@dataclass(frozen=True)
class Estimate:
    attitude: Quat = signal("", "Estimated attitude, body to inertial", default=IDENTITY)
    rate: Vec3 = signal("rad/s", "Estimated rate", "rate", default=ZERO)
    attitude_valid: Flag = flag("The attitude is good enough to point with")
    rate_valid: Flag = flag("The rate is known")


@dataclass(frozen=True)
class References:
    """What an estimator's models last said, in inertial axes. Each is `fresh` in the cycle after that."""

    field: Reading[Vec3] | None = None
    sun: Reading[Vec3] | None = None
    nadir: Reading[Vec3] | None = None


@dataclass(frozen=True)
class Torques:
    """What will act on the body during this cycle, as far as the flight software knows."""

    external: Vec3  # gravity gradient, coils, thrusters and torquer
    wheels: Vec3


@dataclass(frozen=True)
class Health:
    wheels: tuple[Flag, ...]  # each is working
    thrusters: Flag  # their valve may be open
    coils: tuple[Flag, ...] = ()  # each is working; empty if nothing watches them
    firing: tuple[Flag, ...] = ()  # likewise, each thruster fires when told to
    probes: tuple[Real, ...] = ()  # N m with which to test each wheel; empty without a spare


@dataclass(frozen=True)
class Reach:
    """Which way the wheels can turn the body, where coils stand by for the rest."""

    short: Flag  # they span fewer than three axes
    plane: bool  # they then span a plane, not a line
    axis: Vec3  # that line, or the plane's normal; zero unless they are short
    sense: Real = 0.0  # the sign of the momentum bias along the axis

    def by_wheels(self, vector: Vec3) -> Vec3:
        along = self.axis * self.axis.dot(vector)
        return vector - along if self.plane else along

    def by_coils(self, vector: Vec3) -> Vec3:
        along = self.axis * self.axis.dot(vector)
        return along if self.plane else vector - along


@dataclass(frozen=True)
class Capacity:
    """What the actuators can give a turn about one axis."""

    acceleration: Real
    rate: Real
    # The share of their torque that holding the axis takes, for each rad/s and for each (rad/s)^2.
    for_rate: Real = 0.0
    for_rate_squared: Real = 0.0
    levelling: Real = 0.0  # for each rad/s^2, the wheels' null motion that evens out their loads


@dataclass(frozen=True)
class Neighbour:
    """Another member of the formation, shown where this spacecraft would be if they were in step."""

    motion: Motion
    heard: Flag


@dataclass(frozen=True)
class Guided:
    reference: Motion  # inertial, for the law to follow now
    target: Target  # where that ends up
    levelling: Real = 0.0  # the wheels' null motion that goes with a planned slew
    neighbours: tuple[Neighbour, ...] = ()


@dataclass(frozen=True)
class Demand:
    torque: Vec3 = ZERO  # for the wheels, thrusters or torquer
    dipole: Vec3 = ZERO  # for the coils
    brake: Real = 0.0  # 1/s: slow every working wheel at this rate, instead of giving the torque with them
    levelling: Real = 0.0  # N m of the wheels' null motion, which the body does not feel; the planner sets it
    turning: Vec3 = ZERO  # the reference's rate, body axes
