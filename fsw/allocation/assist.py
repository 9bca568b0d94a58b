"""Wheels that span fewer than three axes, and the coils that give the rest."""

from dataclasses import dataclass

from fsw.allocation.coils import Coils
from fsw.allocation.wheels import Wheels
from fsw.core.signals import signal
from fsw.core.values import Reach
from fsw.maths import Flag, Real, Vec3, all_of, combine, negate, ratio, select, sign

_UNLOADING = 0.5  # the share of the coils' torque that unloading may take
_BEATEN = 1.5  # times what the coils give: a demand that they cannot hold
_FULL = 3.0  # likewise, the unloading asked for when the wheels store more than they can hold an axis against
_ACROSS = 10.0  # how much more the unloading counts across the reference's turn than along it


@dataclass(frozen=True)
class Assist:
    """Coils give no torque about the field. What is lost that way is taken mostly from the wheels' unloading."""

    plane: bool  # the wheels span a plane, not a line
    axis: Vec3 | None  # that line, or the plane's normal; None if they span three axes until one fails
    torque: Real = signal("N m", "What the coils give on average", "demand", signed=False)
    weight: Real = signal("", "What unloading counts for, against the attitude", signed=False)

    def reach(self, wheels: Wheels, working: tuple[Flag, ...]) -> Reach:
        if not self.axis:
            normal = combine(wheels.normals, map(negate, working)).known(1.0)
            return Reach(negate(wheels.span(working)), self.plane, normal)
        bias = wheels.momentum(wheels.bias.speed).dot(self.axis) if wheels.bias else 0.0
        return Reach(1, self.plane, self.axis, sign(bias) * (abs(bias) > 0.0))

    def able(self, working: tuple[Flag, ...]) -> Flag:
        return all_of(working) if self.axis else sum(working) >= len(working) - 1

    def dipole(
        self, reach: Reach, torque: Vec3, unloading: Vec3, turning: Vec3, field: Vec3, coils: Coils
    ) -> Vec3:
        """For the part of `torque` that the wheels cannot give, by weighted least squares across the field.

        `turning` is the reference's rate.
        """
        top, along = coils.sizing.demand, field.unit()
        full = unloading.norm() > _FULL * self.torque
        unloading *= ratio(_UNLOADING * self.torque, unloading.norm(), 1.0)
        steering, weight = reach.by_coils(torque), self.weight
        if self.plane:
            # Holding the third axis against much stored momentum can feed that momentum. Then unloading leads.
            size = steering.norm()
            beaten = full & (size > _BEATEN * self.torque)
            steering *= select(beaten, ratio(_UNLOADING * self.torque, size, 1.0), 1.0)
            unloading, weight = select(beaten, (unloading * 2.0, 1.0), (unloading, weight))
        wanted = (steering + unloading).limit(top)
        yielding = (reach.by_wheels(along) + reach.by_coils(along) * weight).known(1.0)
        if self.plane:
            # Only momentum stored across that turn loads the third axis, and holding that axis stores more.
            pole = reach.by_wheels(turning.unit()).known(1.0)
            yielding = (yielding * (1 / _ACROSS) + pole * (pole.dot(along) * (1 - 1 / _ACROSS))).known(1.0)
        given = wanted - yielding * ratio(along.dot(wanted), along.dot(yielding), top)
        dipole = coils.projection(given.limit(top), field)
        return dipole.over(coils.turns.duty(), 256 * coils.sizing.dipole) if coils.turns else dipole
