"""Pointing with coils alone (Krogstad, Gravdahl and Tondel 2005, eqs. 23 and 24, the latter's sign corrected)."""

from dataclasses import dataclass
from typing import ClassVar, Self

from fsw.control.base import Law, TrackingError
from fsw.core.signals import setting
from fsw.core.vehicle import BodyState, Vehicle
from fsw.maths import Real, Vec3
from fsw.navigation.field_model import field_strength

_DAMPING, _STIFFNESS = 5.0, 2.5  # of the heaviest axis, in orbit rates and their square
_QUICKEST = 0.3  # share of the lightest axis's rate that a cycle's damping may take


@dataclass(frozen=True)
class Magnetic(Law):
    """With kp = 0 the energy of libration falls at kd |w_e x B|^2, and the gravity gradient does the pointing."""

    magnetic: ClassVar = True

    kd: Real = setting("A m^2 s/T", "Damping; the paper's h", 2.0**22)
    kp: Real = setting("A m^2/T", "Stiffness; the paper's alpha, and 0 for its eq. 23", 2.0**13, default=0.0)

    def dipole(self, error: TrackingError, body: BodyState, direction: Real) -> Vec3:
        epsilon = direction * error.attitude.vector
        return self.kd * error.rate.cross(body.field) + self.kp * epsilon.cross(body.field)


@dataclass(frozen=True)
class AutoMagnetic(Magnetic):
    """What `auto` flies on coils alone. A faster loop would only drive the error along the field."""

    kd: Real = setting("A m^2 s/T", "Damping", lambda sizing: sizing.inertia * 2.0**25)
    kp: Real = setting("A m^2/T", "Stiffness", lambda sizing: sizing.inertia * 2.0**15)

    @classmethod
    def suited(cls, vehicle: Vehicle) -> Self:
        moments = vehicle.inertia.x.x, vehicle.inertia.y.y, vehicle.inertia.z.z
        rate, square = vehicle.orbit_rate, field_strength(vehicle) ** 2
        damping = min(_DAMPING * rate * max(moments), _QUICKEST * min(moments) / vehicle.period)
        return cls(damping / square, 2 * (_STIFFNESS / _DAMPING) * rate * damping / square)

    def notes(self, vehicle: Vehicle) -> list[str]:
        return [f'on coils alone it is the law "magnetic", with kd = {self.kd:.3g} and kp = {self.kp:.3g}.']
