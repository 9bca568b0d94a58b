"""What the actuators really do with their commands."""

from dataclasses import dataclass
from functools import partial

from fsw.core.interface import Actuation
from fsw.core.signals import signal
from fsw.maths import Real, Vec3, branch, clamp, combine, limit, maximum, minimum, negate, rarely, select
from sil.plant.faults import Failure

_AT_REST = 0.05  # rad/s; below it stiction holds a wheel
_SEIZURE = 5.0  # the friction of a seized bearing, in torque limits


@dataclass(frozen=True)
class Friction:
    viscous: Real
    coulomb: Real
    stiction: Real


@dataclass(frozen=True)
class Wheel:
    axis: Vec3 = signal()
    inertia: Real = signal()
    inverse_inertia: Real = signal()
    max_torque: Real = signal()
    max_speed: Real = signal()
    friction: Friction | None = signal(default=None)

    def speed(self, spin: Real, rate: Vec3) -> Real:
        """Against the body, from the wheel's momentum against inertial space."""
        return spin * self.inverse_inertia - self.axis.dot(rate)

    def torque(self, command: Real, speed: Real, per_step: Real, failure: Failure) -> Real:
        """Motor and friction together, over a step whose inverse is `per_step`."""
        per_speed = self.inertia * per_step
        motor = limit(command * failure.strength, self.max_torque)
        if not self.friction:
            plain = negate(failure.stuck) & (
                abs(speed) * per_speed + self.max_torque < self.max_speed * per_speed
            )
            restrained = partial(self._restrained, motor, speed, per_speed, failure)
            return branch(rarely(negate(plain)), restrained, lambda: motor)
        return self._restrained(motor, speed, per_speed, failure)

    def _restrained(self, motor: Real, speed: Real, per_speed: Real, failure: Failure) -> Real:
        """Within the speed limit, and less friction."""
        low = minimum(per_speed * (-self.max_speed - speed), 0.0)
        motor = clamp(motor, low, maximum(per_speed * (self.max_speed - speed), 0.0))
        grip = 0.0
        if self.friction:
            sliding = self.friction.coulomb + self.friction.viscous * abs(speed)
            grip = select(abs(speed) < _AT_REST, self.friction.stiction, sliding)
        grip = select(failure.stuck, _SEIZURE * self.max_torque, grip)
        # Friction gives what would stop the wheel within the step, or all it has: it never turns it round.
        return motor - limit(motor + per_speed * speed, grip)


@dataclass(frozen=True)
class Thruster:
    arm: Vec3 = signal()  # torque for one newton
    thrust: Real = signal()


@dataclass(frozen=True)
class Actuators:
    wheels: tuple[Wheel, ...]
    thrusters: tuple[Thruster, ...]
    max_dipole: tuple[Real, ...] = signal()
    max_torque: Vec3 | None = signal()
    exhaust_speed: Real | None = signal()
    coil_axes: tuple[Vec3, ...] = signal(default=())  # none for three along the body axes

    def wheel_momentum(self, spins: tuple[Real, ...]) -> Vec3:
        return combine((wheel.axis for wheel in self.wheels), spins)

    def speeds(self, spins: tuple[Real, ...], rate: Vec3) -> tuple[Real, ...]:
        return tuple(wheel.speed(spin, rate) for wheel, spin in zip(self.wheels, spins, strict=True))

    def dipole(self, command: Actuation, failures: dict[str, Failure]) -> Vec3 | None:
        if not (self.max_dipole and command.dipole):
            return None
        limited = map(limit, command.coil or command.dipole, self.max_dipole)
        given = [each * failures[f"coil{number}"].strength for number, each in enumerate(limited, start=1)]
        return combine(self.coil_axes, given) if self.coil_axes else Vec3(*given)

    def torque(self, command: Actuation) -> Vec3 | None:
        return (
            Vec3(*map(limit, command.torque, self.max_torque)) if self.max_torque and command.torque else None
        )

    def pulses(self, command: Actuation, failures: dict[str, Failure]) -> list[tuple[Real, Real]]:
        """For each thruster: the share of the cycle for which it fires, from the cycle's start, and its thrust."""
        pulses = []
        for number, (thruster, duty) in enumerate(zip(self.thrusters, command.duty, strict=True), start=1):
            failure = failures[f"thruster{number}"]
            share = select(failure.stuck, 1.0, minimum(duty, 1.0))
            flowing = (command.valve == 1) & negate(failure.dead)
            pulses.append((select(flowing, share, 0.0), thruster.thrust * failure.strength))
        return pulses
