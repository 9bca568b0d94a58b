"""What the attitude filters share: how they start, take measurements, and know when they have lost their way.

A filter starts from a star tracker, or by TRIAD. Failing those it may start on the field alone, with any turn
about it. That turn shows as the field moves along the orbit, and until it has, the filter is on probation.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Generic, TypeVar

from fsw.core.signals import count, flag, signal
from fsw.core.values import Estimate, References
from fsw.estimation.base import Estimator, Observation
from fsw.estimation.measurements import Measurement, Tracker
from fsw.estimation.vectors import VectorMemory, Vectors
from fsw.maths import (
    IDENTITY,
    ZERO,
    Flag,
    Quat,
    Real,
    Vec3,
    any_of,
    branch,
    maximum,
    minimum,
    negate,
    select,
    sqrt,
)

M = TypeVar("M")
U = TypeVar("U")

START_SIGMA = 0.3  # rad; so wide that the measurement which starts a filter is not counted twice
OUTLIERS = 20  # more than the samples after which a stuck sensor is switched out
_LOST_SIGMA = 1.0  # rad; past it, small-angle corrections no longer hold
_REGAINED = 0.8  # share of the limit below which the attitude turns valid, so that it does not chatter
_SIGMAS = 6.0
_TRACKER_SLACK, _VECTOR_SLACK = 1e-3, 0.05  # rad; a smaller residual is never an outlier
_ANY_TURN = 4.0  # rad
_ECLIPSE_S = 2400.0  # a better start is waited for this long
_FRUITLESS_S = 4500.0  # a filter that has not found the turn about the field by then starts again
_LONGEST = 2**27


@dataclass(frozen=True)
class Probation:
    sigma: Real = signal(
        "rad", "How wrong the turn about the field may still be", _ANY_TURN, signed=False, default=0.0
    )
    turns: Vec3 = signal("rad", "Fading sum of the corrections to the attitude", _ANY_TURN, default=ZERO)
    drifts: Vec3 = signal(
        "rad", "The same of what it has learnt, as the angle that they come to", _ANY_TURN, default=ZERO
    )
    waited: int = count("Cycles since the sensors last fixed every axis", _LONGEST)


@dataclass(frozen=True)
class Track(Generic[M, U]):
    motion: M  # what carries the attitude from cycle to cycle
    uncertainty: U
    vectors: VectorMemory | None
    probation: Probation | None
    attitude: Quat = signal("", "Estimated attitude", default=IDENTITY)
    locked: Flag = flag("The filter follows the attitude")
    started: Flag = flag("It has done so before")
    outliers: int = count("Measurements in a row that were too far off to use", OUTLIERS)

    @property
    def seeking(self) -> Flag:
        """The turn about the field is still too wide for small angles."""
        return self.probation.sigma > START_SIGMA if self.probation else 0


@dataclass(frozen=True)
class Correction(Generic[U]):
    uncertainty: U
    turn: Vec3  # inertial
    rate: Vec3  # to add, in body axes
    cause: Vec3 | None = None  # to add to what a model of the dynamics has learnt of a torque


class AttitudeFilter(Estimator, Generic[M, U]):
    uses_almanac: ClassVar = True
    has_references: ClassVar = True
    slowness: ClassVar[float] = 1.0  # how many times as long as a Kalman filter it takes on the field alone

    tracker: Tracker | None
    other_trackers: tuple[Tracker, ...]
    vectors: Vectors | None
    max_sigma: Real

    @abstractmethod
    def first(self, track: Track[M, U] | None, sigma: Real) -> tuple[M, U]:
        """At a start with this sigma of the attitude about each axis. `track` is None after a reset."""

    @abstractmethod
    def coast(self, track: Track[M, U], seen: Observation) -> Track[M, U]:
        """From the last cycle to this one."""

    @abstractmethod
    def rate(self, track: Track[M, U], seen: Observation) -> Vec3: ...

    @abstractmethod
    def knows_rate(self, track: Track[M, U], seen: Observation) -> Flag: ...

    @abstractmethod
    def nudged(self, motion: M, correction: Correction[U], seen: Observation) -> M: ...

    @abstractmethod
    def sigma(self, uncertainty: U) -> Real:
        """The r.m.s. angle of the attitude's error."""

    @abstractmethod
    def by_tracker(self, track: Track[M, U], measurement: Measurement) -> Correction[U]: ...

    @abstractmethod
    def by_vectors(self, track: Track[M, U], measurement: Measurement) -> Correction[U]: ...

    @abstractmethod
    def drift(self, correction: Correction[U]) -> Vec3:
        """The angle that this change of what it has learnt comes to, while the field turns by a radian."""

    def can_coast(self, seen: Observation) -> Flag:
        return 1

    def memory(self) -> Track[M, U]:
        vectors = self.vectors
        probation = Probation() if vectors and vectors.field and vectors.field.starts else None
        return Track(*self.first(None, START_SIGMA), vectors.memory() if vectors else None, probation)

    def references(self, memory: Track[M, U]) -> References:
        return self.vectors.references(memory.vectors) if self.vectors and memory.vectors else References()

    def estimate(self, memory: Track[M, U], seen: Observation) -> tuple[Track[M, U], Estimate]:
        track = self.coast(memory, seen)
        if track.probation:
            waited = select(seen.readings.attitude.usable, 0, track.probation.waited + 1)
            track = replace(track, probation=replace(track.probation, waited=waited))
        trackers = (self.tracker, *self.other_trackers) if self.tracker else ()
        for tracker, star in zip(trackers, seen.readings.attitudes, strict=True):
            track = branch(
                star.fresh,
                partial(self._use_tracker, track, tracker, star.value, seen),
                partial(replace, track),
            )
        if self.vectors and track.vectors:
            vectors, due = self.vectors.listen(track.vectors, seen, track.attitude, self.rate(track, seen))
            track = replace(track, vectors=vectors)
            track = branch(due, partial(self._use_vectors, track, seen), lambda: track)

        sigma = self.sigma(track.uncertainty)
        locked = track.locked & self.can_coast(seen) & (track.seeking | (sigma < _LOST_SIGMA))
        track = replace(track, locked=locked)
        valid = locked & (
            self.doubt(track) < self.max_sigma * select(seen.previous.attitude_valid, 1.0, _REGAINED)
        )
        knows_rate = self.knows_rate(track, seen)
        return track, Estimate(track.attitude, self.rate(track, seen) * knows_rate, valid, knows_rate)

    def doubt(self, track: Track[M, U]) -> Real:
        """How wrong the attitude may be."""
        sigma = self.sigma(track.uncertainty)
        return maximum(sigma, track.probation.sigma) if track.probation else sigma

    @staticmethod
    def unproven(track: Track[M, U]) -> Real:
        return track.probation.sigma if track.probation else 0.0

    def _use_tracker(
        self, track: Track[M, U], tracker: Tracker, measured: Quat, seen: Observation
    ) -> Track[M, U]:
        track = select(track.locked & negate(track.seeking), track, self._started(track, measured, 1))
        measurement = tracker.measure(track.attitude, measured)
        outlier = self._is_outlier(track, measurement, _TRACKER_SLACK)
        return self._proven(self._corrected(track, self.by_tracker(track, measurement), outlier, seen), 1)

    def _use_vectors(self, track: Track[M, U], seen: Observation) -> Track[M, U]:
        assert self.vectors and track.vectors
        used, measurement = self.vectors.measure(track.vectors, seen, track.attitude, self.rate(track, seen))
        correction, complete = self.by_vectors(track, measurement), measurement.complete
        outlier = self._is_outlier(track, measurement, _VECTOR_SLACK)
        corrected = self._corrected(track, correction, outlier, seen)
        # While the star tracker works, it alone says whether the filter has lost its way.
        outliers = select(seen.readings.attitude.usable, track.outliers, corrected.outliers)
        corrected, starts = replace(corrected, outliers=outliers, locked=outliers < OUTLIERS), complete
        attitude = measurement.attitude
        if old := track.probation:
            patience = round(_ECLIPSE_S / seen.period) if self.tracker or self.vectors.directions else 0
            waited = minimum(old.waited, patience)
            going = replace(old, waited=select(track.seeking, old.waited, waited))
            corrected = replace(corrected, probation=self._on_probation(going, measurement, correction))
            astray = track.seeking & (
                old.waited >= patience + round(self.slowness * _FRUITLESS_S / seen.period)
            )
            starts |= (negate(track.locked) | astray) & measurement.has_field & (old.waited >= patience)
            track = replace(track, probation=replace(old, waited=waited))
            # A third of a turn about the field, so that no two starts on it fall into the same false solution.
            attitude = select(complete, attitude, Quat.of(0.5, measurement.field * 0.75**0.5) * attitude)
        waiting = select(starts, self._started(track, attitude, complete), track)
        follows = track.locked & negate(track.seeking & starts)
        return replace(self._proven(select(follows, corrected, waiting), complete), vectors=used)

    def _on_probation(self, old: Probation, measurement: Measurement, correction: Correction[U]) -> Probation:
        """A filter that has foretold the field through a radian of its turn, with little help, is not far wrong."""
        keep = 1.0 - minimum(measurement.field_turn.norm(), 0.1) * (1 / self.slowness)
        turns = (old.turns * keep + correction.turn).limit(_ANY_TURN)
        drifts = (old.drifts * keep + self.drift(correction)).limit(_ANY_TURN)
        sigma = maximum(old.sigma * keep, 2.5 * sqrt(turns.squared() + drifts.squared()))
        sigma = select(old.sigma > 0.0, minimum(sigma, _ANY_TURN), 0.0)
        own = self.sigma(correction.uncertainty)
        return Probation(maximum(sigma, own * (own > self.max_sigma)), turns, drifts, old.waited)

    @staticmethod
    def _proven(track: Track[M, U], complete: Flag) -> Track[M, U]:
        return replace(track, probation=track.probation and select(complete, Probation(), track.probation))

    def _started(self, track: Track[M, U], attitude: Quat, complete: Flag) -> Track[M, U]:
        """The very first attitude keeps the sign that its sensor gave it."""
        return Track(
            *self.first(
                track, select(complete, START_SIGMA, _LOST_SIGMA) if track.probation else START_SIGMA
            ),
            vectors=track.vectors and track.vectors.used(),
            probation=track.probation
            and Probation(select(complete, 0.0, _ANY_TURN), ZERO, ZERO, track.probation.waited),
            attitude=select(track.started, attitude.aligned_with(track.attitude), attitude),
            locked=1,
            started=1,
        )

    def _is_outlier(self, track: Track[M, U], measurement: Measurement, slack: float) -> Flag:
        sigma = self.sigma(track.uncertainty)
        sigma = maximum(sigma, 0.1 * track.probation.sigma) if track.probation else sigma
        return any_of(
            abs(angle.residual) > slack + _SIGMAS * (sigma + angle.noise + angle.systematic)
            for angle in measurement.angles
        )

    def _corrected(
        self, track: Track[M, U], correction: Correction[U], outlier: Flag, seen: Observation
    ) -> Track[M, U]:
        corrected = replace(
            track,
            motion=self.nudged(track.motion, correction, seen),
            uncertainty=correction.uncertainty,
            attitude=(Quat.from_rotation(correction.turn) * track.attitude).renormalised(),
            outliers=0,
        )
        refused = replace(track, outliers=track.outliers + 1, locked=track.outliers + 1 < OUTLIERS)
        return select(outlier, refused, corrected)
