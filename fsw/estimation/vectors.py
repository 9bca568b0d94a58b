"""Holds the field, the Sun and nadir against an estimated attitude."""

from dataclasses import dataclass, replace
from functools import partial

from fsw.core.signals import count, flag, setting, signal, since
from fsw.core.values import Reading, Readings, References
from fsw.estimation.base import Observation
from fsw.estimation.measurements import Angle, Measurement
from fsw.estimation.triad import triad
from fsw.maths import (
    ZERO,
    Flag,
    Quat,
    Real,
    Vec3,
    any_of,
    branch,
    maximum,
    negate,
    perpendiculars,
    ratio,
    select,
    sqrt,
    total,
)
from fsw.navigation.field_model import STRONGEST_MODEL_T, FieldModel

_LONGEST = 2**16
WEIGHT = 4.0  # the root of the most sun cells that a spacecraft can have, or more
_LEAST_SINE = 0.25  # TRIAD waits until its two directions are 14 deg apart
_MISMATCH = 0.05  # and until the cosine between them is within this, and their errors, of the models'
_CLOUDS = 0.25  # the share of the albedo that its model may miss
_CURRENT = 256  # cycles for which the models' last word stands


@dataclass(frozen=True)
class Held:
    """A sample that waits for the field's, in the estimate's inertial axes, where it stays put meanwhile."""

    direction: Vec3 = signal("", "The direction as last measured", default=ZERO)
    across: tuple[Vec3, Vec3] = signal(
        "", "Directions in which the sensor fixes it", WEIGHT, default=(ZERO, ZERO)
    )
    waiting: Flag = flag("That sample has not been used")


@dataclass(frozen=True)
class Pair:
    """A unit vector as measured and as modelled."""

    measured: Vec3
    modelled: Vec3
    usable: Flag


@dataclass(frozen=True, kw_only=True)
class DirectionSensor:
    noise: Real = setting("", "Noise of a sample", 1.0)
    systematic: Real = signal("", "Its calibration error", signed=False)
    interval: int = count("Cycles between the sensor's samples", 2**20)
    weight: Real | None = signal(
        "", "Weight of its angles against the field's", WEIGHT, signed=False, default=None
    )
    delay: float = 0.0  # seconds

    def across(self, direction: Vec3, readings: Readings) -> tuple[Vec3, Vec3]:
        one, other = perpendiculars(direction)
        return (one, other) if self.weight is None else (one * self.weight, other * self.weight)

    def capture(self, direction: Vec3, readings: Readings, attitude: Quat, rate: Vec3) -> Held:
        then = _earlier(attitude, rate, self.delay)
        one, other = (then.rotate(each.known(WEIGHT)) for each in self.across(direction, readings))
        return Held(then.rotate(direction), (one, other), 1)

    def apparent(self, target: Vec3, seen: Observation) -> tuple[Vec3, Real, Real]:
        """Where it should see its target, with the noise and the systematic error of its weighted angles."""
        weight = 1.0 if self.weight is None else self.weight
        return target, self.noise * weight, self.systematic * weight


@dataclass(frozen=True, kw_only=True)
class SunCells(DirectionSensor):
    albedo: Real | None = since(
        2, signal("", "Share of sunlight that the Earth reflects", signed=False, default=None)
    )

    def across(self, direction: Vec3, readings: Readings) -> tuple[Vec3, Vec3]:
        """Splits the information into two independent directions, by Cholesky's method."""
        information, (a, b) = readings.sun_information(), perpendiculars(direction)
        first = sqrt(a.dot(information @ a) + 2.0**-16)
        shared = ratio(a.dot(information @ b), first, WEIGHT)
        second = sqrt(b.dot(information @ b) - shared * shared)
        return a * first + b * shared, b * second

    def apparent(self, target: Vec3, seen: Observation) -> tuple[Vec3, Real, Real]:
        """Cells all round measure the sum of the Sun's light and the Earth's, which comes from below."""
        if self.albedo is None:
            return target, self.noise, self.systematic
        orbit = seen.orbit
        most, height = self.albedo * (orbit.nearness * orbit.nearness) * orbit.valid, target.dot(orbit.up)
        unknown = select(orbit.valid, _CLOUDS * most * maximum(height + 0.2, 0.0), 0.5 * self.albedo)
        return (
            (target - orbit.up * (most * maximum(height, 0.0))).unit(),
            self.noise,
            self.systematic + unknown,
        )


@dataclass(frozen=True)
class FieldSensor:
    model: FieldModel
    noise: Real = setting("T", "Noise of the magnetometer, with what the field model leaves out", 2.0**-14)
    bias: Real = signal("T", "One sigma of its unknown bias", "field", signed=False)
    skew: Real = signal("rad", "One sigma of the turn that its scale errors give", signed=False)
    delay: float = 0.0  # seconds
    starts: bool = False  # a filter may start on the field alone

    def plausible(self, measured: Real, modelled: Real) -> Flag:
        """A field of the wrong strength is not the Earth's alone, so its direction is wrong too."""
        return abs(measured - modelled) < 0.25 * modelled + 6.0 * (self.noise + self.bias)

    def errors(self, strength: Real) -> tuple[Real, Real]:
        """The noise and the systematic error of the direction of a field this strong."""
        return ratio(self.noise, strength, 1.0), maximum(ratio(self.bias, strength, 1.0), self.skew)


@dataclass(frozen=True)
class VectorMemory:
    held: dict[str, Held]
    field: Vec3 | None = signal("T", "The modelled field at the last measurement", STRONGEST_MODEL_T)
    targets: dict[str, Vec3] = signal("", "Where the Sun and nadir were then")
    located: Flag = flag("The orbit was known then")
    age: int = count("Cycles since the vectors were last used", _LONGEST, default=_LONGEST)

    def used(self) -> "VectorMemory":
        return replace(self, held={name: replace(each, waiting=0) for name, each in self.held.items()})


@dataclass(frozen=True, kw_only=True)
class Vectors:
    """The models cost more than all the rest of a filter, so they are consulted at most once an interval."""

    sun: SunCells | None
    field: FieldSensor | None
    interval: int = count("Least cycles between two uses of the Sun and the field", _LONGEST)
    value: dict[str, DirectionSensor] = since(2)  # the others, by their names in `Readings`

    @property
    def directions(self) -> dict[str, DirectionSensor]:
        return self.value | ({"sun": self.sun} if self.sun else {})

    def memory(self) -> VectorMemory:
        targets = dict.fromkeys(map(_target, self.directions), ZERO)
        return VectorMemory(dict.fromkeys(self.directions, Held()), ZERO if self.field else None, targets)

    def references(self, memory: VectorMemory) -> References:
        fresh, current = memory.age == 0, memory.age < self.interval + _CURRENT
        values = memory.targets | ({"field": memory.field} if memory.field else {})
        return References(
            **{
                name: Reading(each, fresh, current & (1 if name == "sun" else memory.located))
                for name, each in values.items()
            }
        )

    def listen(
        self, memory: VectorMemory, seen: Observation, attitude: Quat, rate: Vec3
    ) -> tuple[VectorMemory, Flag]:
        """Also says whether a measurement is due: with the field's sample, or without if none is to come."""
        readings, age, held = seen.readings, memory.age + 1, {}
        for name, sensor in self.directions.items():
            old, reading = memory.held[name], getattr(readings, name)
            wanted = (
                reading.fresh
                & negate(old.waiting)
                & (age + sensor.interval > self.interval)
                & seen.time.valid
            )
            held[name] = branch(
                wanted,
                partial(sensor.capture, reading.value, readings, attitude, rate),
                partial(replace, old),
            )
        located = seen.orbit.valid if self.field else 0
        ready = select(
            located & readings.field.usable,
            readings.field.fresh,
            any_of(each.waiting for each in held.values()),
        )
        return replace(memory, held=held, age=age), ready & (age >= self.interval) & seen.time.valid

    def measure(
        self, memory: VectorMemory, seen: Observation, attitude: Quat, rate: Vec3
    ) -> tuple[VectorMemory, Measurement]:
        assert seen.almanac
        targets = {
            name: seen.almanac.sun(seen.time) if name == "sun" else -seen.orbit.up for name in memory.targets
        }
        angles, pairs, field, measurement = list[Angle](), list[Pair](), memory.field, Measurement(())
        for name, sensor in self.directions.items():
            held = memory.held[name]
            usable = held.waiting & (seen.orbit.valid if name == "nadir" else 1)
            if name == "sun" and "fine_sun" in memory.held:
                usable &= negate(memory.held["fine_sun"].waiting)
            modelled, *errors = sensor.apparent(targets[_target(name)], seen)
            angles += _angles(tuple(each * usable for each in held.across), modelled, *errors)
            several_cells = held.across[0].squared() + held.across[1].squared() > 0.125
            pairs.append(Pair(held.direction, modelled, usable & several_cells))
        if self.field and memory.field:
            field, reading = self.field.model.field(seen.orbit, seen.almanac, seen.time), seen.readings.field
            plausible = self.field.plausible(reading.value.norm(), field.norm()) & seen.readings.field_trusted
            usable, modelled = reading.fresh & seen.orbit.valid & plausible, field.unit()
            measured = _earlier(attitude, rate, self.field.delay).rotate(reading.value.unit()).known(1.0)
            across = tuple(each * usable for each in perpendiculars(measured))
            angles += _angles(across, modelled, *self.field.errors(field.norm()))
            # The field comes first, since the cells may have seen the Sun in one plane only.
            pairs.insert(0, Pair(measured, modelled, usable))
            turn = memory.field.unit().cross(modelled).known(1.0)
            measurement = Measurement((), field=modelled * usable, field_turn=turn * usable, has_field=usable)
        turn_to, complete = _fix(pairs, total(angle.noise + angle.systematic for angle in angles))
        memory = replace(memory.used(), field=field, targets=targets, located=seen.orbit.valid, age=0)
        return memory, replace(
            measurement, angles=tuple(angles), attitude=turn_to * attitude, complete=complete
        )


def _target(name: str) -> str:
    return "nadir" if name == "nadir" else "sun"


def _fix(pairs: list[Pair], errors: Real) -> tuple[Quat, Flag]:
    """TRIAD on the first and the last usable pair, and whether they fix every axis. It fits the first in any case."""
    first, second = pairs[-2 if len(pairs) > 1 else 0], pairs[1] if len(pairs) > 1 else Pair(ZERO, ZERO, 0)
    for pair in reversed(pairs[:-2]):
        first = select(pair.usable, pair, first)
    for pair in pairs[2:]:
        second = select(pair.usable, pair, second)
    agree = (
        abs(first.measured.dot(second.measured) - first.modelled.dot(second.modelled)) < _MISMATCH + errors
    )
    apart = first.modelled.cross(second.modelled).squared() > _LEAST_SINE**2
    turn = triad((first.measured, second.measured), (first.modelled, second.modelled))
    return turn, first.usable & second.usable & agree & apart


def _angles(across: tuple[Vec3, ...], modelled: Vec3, noise: Real, systematic: Real) -> list[Angle]:
    """The axes lie across the modelled direction exactly, so none pretends to see the turn about it."""
    return [
        Angle(modelled.cross(each).known(WEIGHT), each.dot(modelled), noise, systematic) for each in across
    ]


def _earlier(attitude: Quat, rate: Vec3, seconds: float) -> Quat:
    return attitude.turned(rate * -seconds) if seconds else attitude
