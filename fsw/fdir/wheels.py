"""Evidence against wheels, the probing of one that is in doubt, and the trial of one that was left out.

Neither friction nor a late tachometer is a fault. A wheel may have twice the friction that the others show,
and is suspect only if its speed fits neither its commands as they were given nor as they would be seen late.

A spare wheel hides a dead one from the law, which may then never ask it for enough to tell. So a wheel that
falls short by half of what would condemn it is asked for more, while the others keep the body from feeling it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fsw.allocation.wheels import Wheels
from fsw.core.signals import count, flag, setting, signal, since
from fsw.core.sizing import Sizing
from fsw.core.values import Readings
from fsw.fdir.residuals import SCALE_ERROR, WINDOW_S, leak
from fsw.maths import (
    Flag,
    Real,
    Vec3,
    all_of,
    any_of,
    branch,
    clamp,
    limit,
    maximum,
    minimum,
    negate,
    rarely,
    routine,
    select,
    sign,
)

SMOOTHING_S = 0.4
_UNKNOWN_DRAG = 0.015  # of the torque limit: what a wheel counts as showing until it has turned
_MOST_DRAG = 0.05
_SPREAD = 2.0  # between the friction of one wheel and that of the next
_MISS = 0.2  # of its command
_SHARED_ERROR = 0.7  # by which a wheel may miss its command if the others miss theirs
_FORGETTING_S = 8.0
_LONGEST_GAP_S = 1.0  # over a longer one the friction would add up to a fault
_NEAR_TOP = 0.95  # of the speed limit: past it, a wheel may rightly refuse to go faster
_DOUBTFUL = 0.5  # of a wheel's allowance
_PROBE = 3.0  # allowances that a probe would add to a dead wheel's residual in the end
_ROOM = 0.75  # of the speed limit: past it, no wheel is pushed for the sake of a probe


def _momentum(sizing: Sizing) -> float:
    return max(sizing.wheel_inertia * sizing.wheel_speed, sizing.wheel_torque * WINDOW_S)


@dataclass(frozen=True)
class WheelEvidence:
    drag: Real = signal(
        "N m s", "The residual that it has shown while turning freely", _momentum, default=0.0
    )
    spin: Real = signal("N m s", "The wheel's momentum in the last cycle", _momentum, default=0.0)
    residual: Real = signal("N m s", "Momentum that commands do not explain", _momentum, default=0.0)
    effort: Real = signal("N m s", "Momentum commanded lately", _momentum, default=0.0)
    net: Real = signal("N m s", "The same with its sign", _momentum, default=0.0)
    unseen: Real = signal(
        "N m s", "Momentum that a late tachometer would not have shown yet", _momentum, default=0.0
    )
    lag: Real = signal("N m s", "What such a tachometer would take off the residual", _momentum, default=0.0)
    excess: Real = signal("N m s", "Residual beyond lateness and scale, smoothed", _momentum, default=0.0)
    push: Real = signal("N m", "Torque of the wheel's trial", "wheel_torque", default=0.0)
    measured: Flag = flag("Its drag is no longer a guess")
    misses: Flag = flag("It gave clearly more or less than it was last asked for")
    unread: int = count("Cycles since its speed was read", 2**16, default=2**16)
    doubted: Flag | None = flag("It is being probed; only where there is a spare", default=None)


def _others_miss(evidence: tuple[WheelEvidence, ...], working: tuple[Flag, ...], k: int) -> Flag:
    """Whether at least half of the others do, as all would if their inertia were listed wrongly."""
    others = [j for j in range(len(evidence)) if j != k]
    missing = sum(evidence[j].misses & working[j] for j in others)
    return (missing > 0) & (2 * missing >= sum(working[j] for j in others))


@dataclass(frozen=True, kw_only=True)
class WheelCheck:
    tolerance: Real = setting("N m s", "Residual that noise can explain", _momentum)
    friction: Real = since(2, setting("N m s", "Residual that the listed friction can explain", _momentum))
    turning: Real = since(
        2, signal("rad/s", "Above this speed a wheel shows its friction", "wheel_speed", signed=False)
    )
    lateness: Real = since(
        2, signal("", "Share of a command that may still be unseen a cycle later", signed=False)
    )

    def memory(self, wheels: Wheels) -> tuple[WheelEvidence, ...]:
        drags = (most * (_UNKNOWN_DRAG * WINDOW_S) for most in wheels.max_torque)
        return tuple(WheelEvidence(drag, doubted=0 if wheels.spares else None) for drag in drags)

    def weigh(
        self,
        wheels: Wheels,
        evidence: tuple[WheelEvidence, ...],
        working: tuple[Flag, ...],
        readings: Readings,
        commanded: tuple[Real, ...],
        rate: Vec3,
        comparable: Flag,
    ) -> tuple[WheelEvidence, ...]:
        """`commanded` is from the last cycle."""
        others_miss = branch(
            rarely(any_of(each.misses for each in evidence)),
            lambda: [_others_miss(evidence, working, k) for k in range(len(evidence))],
            lambda: [0] * len(evidence),
        )
        return tuple(
            self._weigh_one(
                old,
                wheels.inertia[k] * (readings.wheel_speed[k] + wheels.axes[k].dot(rate)),
                readings.wheel_speed[k],
                readings.wheel_valid[k],
                commanded[k],
                comparable,
                others_miss[k],
                (wheels.max_speed[k], wheels.max_torque[k]),
                wheels.period,
            )
            for k, old in enumerate(evidence)
        )

    @routine("wheel_weigh")
    def _weigh_one(
        self,
        old: WheelEvidence,
        spin: Real,
        speed: Real,
        read: Flag,
        commanded: Real,
        comparable: Flag,
        others_miss: Flag,
        limits: tuple[Real, Real],
        period: float,
    ) -> WheelEvidence:
        """The evidence against one wheel, a cycle later."""
        keep, impulse, (max_speed, max_torque) = leak(period), commanded * period, limits
        steady = comparable & (old.unread <= round(_LONGEST_GAP_S / period))
        counts = select(
            rarely(abs(speed) > _NEAR_TOP * max_speed), steady & (sign(speed) * impulse <= 0.0), steady
        )
        unseen = self.lateness * (old.unseen + impulse)
        new = replace(
            old,
            spin=spin,
            residual=select(counts, keep * old.residual + (spin - old.spin - impulse), 0.0),
            effort=keep * old.effort + abs(impulse),
            net=keep * old.net + impulse,
            unseen=unseen,
            lag=keep * old.lag + (unseen - old.unseen),
            push=select(counts, old.push, 0.0),
            unread=select(read, 0, old.unread + 1),
        )
        late = new.residual + new.lag
        misfit = clamp(0.0, minimum(new.residual, late), maximum(new.residual, late))
        asked = 0.2 * new.effort + 0.8 * abs(new.net)  # an error of scale cancels as the commands do
        error = select(others_miss, _SHARED_ERROR, SCALE_ERROR)
        excess = misfit - limit(misfit, error * asked)
        missed = _MISS * asked + select(old.misses, 0.0, old.drag)  # friction alone is no error of scale
        new = replace(
            new,
            excess=excess + (old.excess - excess) * leak(period, SMOOTHING_S),
            misses=select(asked > 4.0 * (self.tolerance + self.friction), abs(misfit) > missed, old.misses),
        )
        most = max_torque * (_MOST_DRAG * WINDOW_S)
        free = read & (abs(speed) > self.turning) & (new.effort < 2.0 * most)
        shown = minimum(abs(misfit), most)
        rises = shown > old.drag
        share = select(rises | negate(old.measured), 1.0 - keep, 1.0 - leak(period, _FORGETTING_S))
        learnt = replace(new, drag=old.drag + (shown - old.drag) * share, measured=old.measured | rises)
        return select(free, learnt, new)

    def stirs(self, evidence: tuple[WheelEvidence, ...]) -> Flag:
        """Unless this holds, no wheel is past its allowance or in doubt, whatever the friction."""
        largest = maximum(*(abs(each.excess) for each in evidence))
        return (largest > _DOUBTFUL * self.tolerance) | any_of(
            each.doubted for each in evidence if each.doubted is not None
        )

    def allowances(
        self, wheels: Wheels, evidence: tuple[WheelEvidence, ...], working: tuple[Flag, ...]
    ) -> list[Real]:
        """For noise and friction. A wheel's own drag does not count, or its death would pass for friction."""
        shown = [each.drag * works for each, works in zip(evidence, working, strict=True)]
        allowed = []
        for k, unknown in enumerate(self.memory(wheels)):
            others = shown[:k] + shown[k + 1 :]
            alone = sum(working[:k] + working[k + 1 :]) == 0
            drag = select(alone, unknown.drag, maximum(0.0, *others))
            allowed.append(self.tolerance + maximum(self.friction, _SPREAD * drag))
        return allowed

    def doubt(self, evidence: WheelEvidence, speed: Real, allowance: Real, watched: Flag) -> WheelEvidence:
        """Doubt begins when it falls short of a command by much of what noise and friction are allowed.

        It ends at half of that, which a wheel that follows its probe soon reaches. Friction only helps a brake.
        """
        if evidence.doubted is None:
            return evidence
        facts = evidence.excess, evidence.net, evidence.drag, evidence.doubted, speed, allowance
        return replace(evidence, doubted=_falls_short(*facts, self.tolerance, self.turning) & watched)

    @staticmethod
    def probes(
        wheels: Wheels,
        evidence: tuple[WheelEvidence, ...],
        allowances: Sequence[Real],
        speeds: Sequence[Real],
    ) -> tuple[Real, ...]:
        """For each wheel in doubt, more of the torque that it has failed to give."""
        room = all_of(abs(speed) < _ROOM * top for speed, top in zip(speeds, wheels.max_speed, strict=True))
        return tuple(
            select(each.doubted & room, _signed(allowance * (_PROBE / WINDOW_S), each.net >= 0.0), 0.0)
            for each, allowance in zip(evidence, allowances, strict=True)
            if each.doubted is not None
        )

    def trial(
        self, wheel: WheelEvidence, speed: Real, allowance: Real, max_speed: Real, max_torque: Real
    ) -> tuple[Flag, Real]:
        """Whether a wheel on trial has clearly followed its push, and the push with which a new trial would begin."""
        answers = _followed(wheel.push, wheel.effort, wheel.residual, self.tolerance) & (wheel.unread == 0)
        return answers, _push(speed, allowance, max_speed, max_torque)


def _signed(size: Real, positive: Flag) -> Real:
    return select(positive, size, -size)


@routine("wheel_falls_short")
def _falls_short(
    excess: Real,
    net: Real,
    drag: Real,
    doubted: Flag,
    speed: Real,
    allowance: Real,
    tolerance: Real,
    turning: Real,
) -> Flag:
    """Whether a wheel gives so much less than it is asked for as to be in doubt."""
    lack, along = select(net > 0.0, (-excess, speed), (excess, -speed))
    bound = select(along < -turning, _DOUBTFUL * tolerance, maximum(_DOUBTFUL * allowance, drag))
    return (select(doubted, lack + lack, lack) > bound) & (abs(net) > lack)


@routine("wheel_followed")
def _followed(push: Real, effort: Real, residual: Real, tolerance: Real) -> Flag:
    """Whether a wheel has moved by much of what it was pushed."""
    moved = effort + _signed(residual, push >= 0.0)
    return (abs(push) > 0.0) & (moved > maximum(2.0 * tolerance, 0.5 * effort))


@routine("wheel_push")
def _push(speed: Real, allowance: Real, max_speed: Real, max_torque: Real) -> Real:
    """Against a wheel's friction if there is room, so that running down cannot pass for an answer."""
    onwards = (abs(speed) < 0.5 * max_speed) == (speed >= 0.0)
    return _signed(minimum(allowance * (5.0 / WINDOW_S), max_torque), onwards)
