"""Reaction wheels in any layout, of which any may have failed."""

from dataclasses import dataclass
from functools import cache, partial

from fsw.allocation.limits import Saturation, within
from fsw.core.signals import setting, signal, since
from fsw.core.sizing import Sizing
from fsw.core.values import Health
from fsw.maths import Flag, Mat3, Real, Vec3, all_of, any_of, branch, clamp, combine, limit, negate, rarely

SPANNING = 1e-3  # wheels give torque about every axis if det(A A^T) is above this
_SPEED_MARGIN = 0.999  # the body's own acceleration also changes a wheel's relative speed
_NO_MATRIX = Mat3.diagonal(0.0, 0.0, 0.0)


def gram(axes: tuple[Vec3, ...], weights: tuple[Real, ...]) -> Mat3:
    """The weighted A A^T."""
    return sum(
        (Mat3.outer(axis, axis) * weight for axis, weight in zip(axes, weights, strict=True)), _NO_MATRIX
    )


def _span(axes: tuple[Vec3, ...], working: tuple[Flag, ...]) -> Flag:
    return gram(axes, working).determinant() > SPANNING


def _shares(
    axes: tuple[Vec3, ...], partners: Mat3 | None, working: tuple[Flag, ...], normals: tuple[Vec3, ...] = ()
) -> tuple[Vec3, ...]:
    pairs = zip(axes, working, strict=True)
    if partners:
        inverse = (gram(axes, (1,) * len(axes)) + partners).inverse(1e12)
        return tuple(inverse @ axis * works for axis, works in pairs)
    filled = gram(axes, working) + gram(normals, tuple(map(negate, working))[: len(normals)])
    inverse, spans = filled.inverse(256.0), filled.determinant() > SPANNING
    return tuple((inverse @ axis).known(32.0) * (works & spans) for axis, works in pairs)


@cache
def _whole_span(axes: tuple[Vec3, ...]) -> Flag:
    return _span(axes, (1,) * len(axes))


@cache
def _whole_shares(axes: tuple[Vec3, ...], partners: Mat3 | None) -> tuple[Vec3, ...]:
    return _shares(axes, partners, (1,) * len(axes))


@dataclass(frozen=True)
class Friction:
    """What the motors add to their torques to make up for it."""

    coulomb: tuple[Real, ...] = signal("N m", "Friction of a turning wheel", "wheel_torque", signed=False)
    viscous: tuple[Real, ...] = setting(
        "N m s", "Friction for each rad/s", lambda sizing: sizing.wheel_torque / sizing.wheel_speed
    )
    sharpness: Real = signal(
        "s/rad", "Below the inverse of this the speed's sign is in doubt", 4.0, signed=False
    )

    def torques(self, speeds: tuple[Real, ...]) -> tuple[Real, ...]:
        each = zip(self.coulomb, self.viscous, speeds, strict=True)
        return tuple(dry * limit(speed * self.sharpness, 1.0) + wet * speed for dry, wet, speed in each)


def _one_is_out(working: tuple[Flag, ...]) -> Flag:
    return rarely(negate(all_of(working)))


@dataclass(frozen=True)
class Bias:
    speed: tuple[Real, ...] = signal("rad/s", "Speed at which a wheel is held", "wheel_speed")
    rate: Real = setting("1/s", "Rate at which spare wheels return to their bias", 4.0)


@dataclass(frozen=True)
class Wheels:
    period: float
    sizing: Sizing
    axes: tuple[Vec3, ...]
    inertia: tuple[Real, ...] = signal("kg m^2", "Spin inertia", "wheel_inertia", signed=False)
    max_torque: tuple[Real, ...] = signal("N m", "Torque limit", "wheel_torque", signed=False)
    max_speed: tuple[Real, ...] = signal("rad/s", "Speed limit", "wheel_speed", signed=False)
    partners: Mat3 | None = None  # B B^T of what wheels too few to span three axes share with
    friction: Friction | None = since(2, default=None)
    bias: Bias | None = since(2, default=None)
    normals: tuple[Vec3, ...] = ()  # for each wheel, the axis that coils take over if it fails

    @property
    def spares(self) -> int:
        """How many more there are than the three axes that they span."""
        return 0 if self.partners or not _whole_span(self.axes) else len(self.axes) - 3

    def off_bias(self, speeds: tuple[Real, ...], working: tuple[Flag, ...]) -> tuple[Real, ...]:
        """How far each working wheel is from the speed at which it should rest."""
        if self.bias:
            speeds = tuple(speed - bias for speed, bias in zip(speeds, self.bias.speed, strict=True))
        return tuple(speed * ok for speed, ok in zip(speeds, working, strict=True))

    def unfelt(self, torques: tuple[Real, ...], working: tuple[Flag, ...]) -> tuple[Real, ...]:
        """The part of these motor torques that the body does not feel."""
        felt = combine(self.axes, torques).limit(self.sizing.demand)
        return tuple(own - share.dot(felt) for own, share in zip(torques, self.shares(working), strict=True))

    def upkeep(self, speeds: tuple[Real, ...], health: Health) -> tuple[Real, ...]:
        """The torques that make up for friction, probe a wheel in doubt, and lead spare wheels to their bias."""
        working, none = health.wheels, (0.0,) * len(speeds)
        torques = self.friction.torques(speeds) if self.friction else none
        if self.spares:
            # On average the null space keeps a share of spares / wheels of one wheel's torque.
            wanted = tuple(probe * (len(speeds) / self.spares) for probe in health.probes or none)
            if self.bias:
                each = zip(wanted, self.inertia, self.off_bias(speeds, working), strict=True)
                wanted = tuple(probe - self.bias.rate * (inertia * off) for probe, inertia, off in each)
            needed = 1 if self.bias else any_of(abs(probe) > 0.0 for probe in health.probes)
            extras = branch(
                rarely(needed & self.span(working)), partial(self.unfelt, wanted, working), lambda: none
            )
            torques = tuple(own + extra for own, extra in zip(torques, extras, strict=True))
        return tuple(torque * ok for torque, ok in zip(torques, working, strict=True))

    def momentum(self, speeds: tuple[Real, ...]) -> Vec3:
        return combine(
            self.axes, (inertia * speed for inertia, speed in zip(self.inertia, speeds, strict=True))
        )

    def spin_inertia(self) -> Mat3:
        return gram(self.axes, self.inertia)

    def reaction(self, torques: tuple[Real, ...]) -> Vec3:
        """What the motors do to the body."""
        return -combine(self.axes, torques)

    def span(self, working: tuple[Flag, ...]) -> Flag:
        """Whether these wheels alone give torque about every axis."""
        return branch(_one_is_out(working), lambda: _span(self.axes, working), lambda: _whole_span(self.axes))

    def shares(self, working: tuple[Flag, ...]) -> tuple[Vec3, ...]:
        """The rows of the pseudo-inverse. With every wheel working they are constants."""
        axes, partners = self.axes, self.partners
        return branch(
            _one_is_out(working),
            lambda: _shares(axes, partners, working, self.normals),
            lambda: _whole_shares(axes, partners),
        )

    def motor_torques(self, body_torque: Vec3, working: tuple[Flag, ...]) -> tuple[Real, ...]:
        return tuple(-share.dot(body_torque) for share in self.shares(working))

    def null_motion(self) -> tuple[float, ...]:
        """Of four wheels, the torques that the body does not feel, the largest being 1. Otherwise zeros."""
        if len(self.axes) != 4 or self.partners:
            return (0.0,) * len(self.axes)
        minors = [(-1) ** k * Mat3(*self.axes[:k], *self.axes[k + 1 :]).determinant() for k in range(4)]
        return tuple(minor / (max(map(abs, minors)) or 1.0) for minor in minors)

    def limited(
        self, torques: tuple[Real, ...], speeds: tuple[Real, ...], saturation: Saturation
    ) -> tuple[tuple[Real, ...], Flag]:
        """Within the torque limits, and such that no wheel passes its top speed by the next cycle."""
        lows, highs = [], []
        for inertia, top_torque, top_speed, speed in zip(
            self.inertia, self.max_torque, self.max_speed, speeds, strict=True
        ):
            per_speed, top = inertia * (1 / self.period), top_speed * _SPEED_MARGIN
            lows.append(-clamp(per_speed * (top + speed), 0.0, top_torque))
            highs.append(clamp(per_speed * (top - speed), 0.0, top_torque))
        return within(
            [clamp(torque, -self.sizing.demand, self.sizing.demand) for torque in torques],
            lows,
            highs,
            saturation,
        )
