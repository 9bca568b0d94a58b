"""`law = "auto"`: a rate-limited PID with feed-forward, whose gains are designed from the hardware."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from fsw.control.base import Law, Situation
from fsw.control.coarse import Coarse, split
from fsw.control.ground.bandwidth import bandwidths, roll_off
from fsw.control.magnetic import AutoMagnetic
from fsw.control.tracking import feed_forward
from fsw.core.options import option
from fsw.core.signals import setting, signal
from fsw.core.values import Demand
from fsw.core.vehicle import Vehicle
from fsw.maths import ZERO, Real, Vec3, branch, limit, minimum, ratio, select, sqrt
from protocol.errors import InputError

# For a bandwidth w. With no delay they leave a phase margin of 71 deg, at a crossover of 1.8 w.
_KP, _KD, _KI = 0.8, 1.8, 1 / 6
_BRAKING = 0.4  # share of the torque that an approach counts on for stopping
_INTEGRAL = 0.5  # the most that the integral may take of it


@dataclass(frozen=True)
class AutoOptions:
    bandwidth_rad_s: float | None = option("Bandwidth of the loop, in place of the designed one")


@dataclass(frozen=True)
class Memory:
    integral: Vec3 = signal("rad/s^2", "Disturbance that the integral takes up", "acceleration", default=ZERO)
    filtered: Vec3 | None = signal(
        "rad/s^2", "The feedback, past the low-pass filter", "acceleration", default=None
    )


@dataclass(frozen=True)
class Auto(Law):
    """Gains are for each unit of inertia, so the axes do not couple: the loop is (kp + kd s)(1 + ki / s) / s^2.

    The stiffness asks for no rate from which the body could not stop, and the integral is of the lack of that
    rate. So a long turn does not feed it, and it rests while the torque is at its limit.
    """

    Options: ClassVar = AutoOptions
    automatic: ClassVar = True

    kp: Vec3 = setting("1/s^2", "Stiffness for each unit of inertia", 16.0)
    kd: Vec3 = setting("1/s", "Damping for each unit of inertia", 16.0)
    ki: Vec3 = setting("1/s", "Corner of the integral action", 4.0)
    max_acceleration: Vec3 = signal("rad/s^2", "What the actuators can give", "acceleration", signed=False)
    max_rate: Real = signal("rad/s", "The fastest approach to the reference", "rate", signed=False)
    smoothing: Vec3 | None = signal(
        "", "Share of the feedback that the filter takes in a cycle", signed=False
    )
    coarse: Coarse | None = None

    @classmethod
    def design(cls, options: AutoOptions, vehicle: Vehicle) -> Law:  # type: ignore[override]
        if not vehicle.devices & {"wheels", "thrusters", "torquer"}:
            if options.bandwidth_rad_s is not None:
                raise InputError(
                    "on coils alone the orbit's rate sets the bandwidth. Leave bandwidth_rad_s out."
                )
            return AutoMagnetic.suited(vehicle)
        if options.bandwidth_rad_s is not None and not 1e-4 <= options.bandwidth_rad_s <= 100:
            raise InputError("bandwidth_rad_s must lie between 0.0001 and 100.")
        width = Vec3(*(options.bandwidth_rad_s or each for each, _ in bandwidths(vehicle, _KP, _KD)))
        most = vehicle.max_acceleration.limit(vehicle.sizing.acceleration)
        return cls(
            width.times(width) * _KP,
            width * _KD,
            width * _KI,
            most,
            vehicle.max_rate,
            roll_off(vehicle, width * _KD),
            Coarse.design(vehicle),
        )

    def notes(self, vehicle: Vehicle) -> list[str]:
        notes = []
        each = zip("xyz", bandwidths(vehicle, _KP, _KD), self.kp, self.kd, self.ki, strict=True)
        for axis, (designed, cause), kp, kd, ki in each:
            cause = cause if kd == designed * _KD else "bandwidth_rad_s"
            notes.append(
                f"about {axis}, a PID of {kd / _KD:.3g} rad/s, set by {cause}: "
                f"kp = {kp:.3g} /s^2, kd = {kd:.3g} /s, ki = {ki:.3g} /s."
            )
        return [*notes, self.coarse.note()] if self.coarse else notes

    def memory(self) -> Memory:
        return Memory(filtered=ZERO if self.smoothing else None)

    def command(self, memory: Memory, now: Situation) -> tuple[Memory, Demand]:
        error, coarse, reach = now.error, self.coarse, now.reach
        if not (coarse and reach):
            memory, torque = self._pid(memory, now, error.attitude.vector * (2.0 * now.direction), error.rate)
            return memory, Demand(torque)
        whole = error.attitude.vector * (2.0 * now.direction), ZERO
        angle, rest = branch(reach.short, partial(split, error.attitude, now.direction, reach), lambda: whole)
        memory, torque = self._pid(memory, now, angle, reach.by_wheels(error.rate))
        torque = select(
            reach.short, reach.by_wheels(torque) + reach.by_coils(coarse.torque(rest, now, reach)), torque
        )
        return memory, Demand(torque)

    def _pid(self, memory: Memory, now: Situation, angle: Vec3, rate: Vec3) -> tuple[Memory, Vec3]:
        lack = -(self._pull(angle) + self.kd.times(rate)).limit(16 * now.sizing.acceleration)
        if self.smoothing and memory.filtered:
            lack = memory.filtered + self.smoothing.times(lack - memory.filtered)
        wanted = lack + memory.integral
        grown = memory.integral + self.ki.times(lack) * now.period
        grown = now.reach.by_wheels(grown) if now.reach else grown
        integral = select(
            now.saturated, memory.integral, Vec3(*map(limit, grown, self.max_acceleration * _INTEGRAL))
        )
        memory = Memory(integral, memory.filtered and lack)
        return memory, now.body.inertia @ wanted + feed_forward(now.error, now.body)

    def _pull(self, angle: Vec3) -> Vec3:
        """The stiffness, cut to what the damping balances at the fastest rate allowed."""
        pull = self.kp.times(angle)
        speed = minimum(self.max_rate, sqrt(2 * _BRAKING * minimum(*self.max_acceleration) * angle.norm()))
        shares = (ratio(kd * speed, abs(part), 1.0) for kd, part in zip(self.kd, pull, strict=True))
        return pull * select(pull.peak() > minimum(*self.kd) * speed, minimum(*shares), 1.0)
