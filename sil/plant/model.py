"""The gyrostat: its state, its equations of motion, and its sensor packet."""

from dataclasses import dataclass, replace

from fsw.core.interface import Actuation, Outputs, Samples
from fsw.core.signals import count, flag, signal
from fsw.core.vehicle import angular_acceleration
from fsw.guidance.frames import Frames
from fsw.maths import (
    ZERO,
    Flag,
    Quat,
    Real,
    Vec3,
    branch,
    combine,
    fraction,
    minimum,
    negate,
    rarely,
    select,
    sqrt,
    total,
)
from fsw.navigation.almanac import Almanac
from sil.plant.actuators import Actuators
from sil.plant.faults import Failure
from sil.plant.flexible import Bend, Mode
from sil.plant.hysteresis import Magnetisation, Rods
from sil.plant.sensors.base import Draws, Pipeline, Scene, Sensor
from sil.plant.spin import SpinAim
from sil.plant.surroundings import Disturbances, Inertia, Knots, World

MOST_TURN = 0.02  # rad in one sub-step, which keeps RK4 within 1e-6 rad over hundreds of turns
MOST_STEP_S = 1.0
MOST_PHASE = 0.1  # rad of an oscillation in one sub-step; RK4 then takes 1e-6 of its energy in a period


@dataclass(frozen=True)
class Totals:
    """Sums over the run."""

    impulse: Real = 0.0
    firings: Real = 0.0
    effort: Real = 0.0  # of the wheel motors and the torquer: the integral of the sum of their torques' sizes
    coil_energy: Real = 0.0  # the integral of the dipole squared


@dataclass(frozen=True)
class Truth:
    pipelines: dict[str, Pipeline]
    attitude: Quat = signal()
    rate: Vec3 = signal()
    spins: tuple[Real, ...] = signal()  # each wheel's momentum against inertial space
    dipole: Vec3 = signal(default=ZERO)  # of the coils, through the last cycle
    gone: Real = signal(default=0.0)  # the share of the cycle that has been integrated
    totals: Totals = signal(default=Totals())
    firing: tuple[Flag, ...] = flag("The thruster fired until the end of the last cycle", default=())
    bends: tuple[Bend, ...] = signal(default=())
    rods: tuple[Magnetisation, ...] = signal(default=())


@dataclass(frozen=True)
class _Stage:
    """What RK4 integrates, or its derivative."""

    attitude: Quat
    rate: Vec3
    bends: tuple[Bend, ...]

    def plus(self, slope: "_Stage", seconds: Real) -> "_Stage":
        bends = tuple(
            bend.plus(change, seconds) for bend, change in zip(self.bends, slope.bends, strict=True)
        )
        return _Stage(self.attitude + slope.attitude.scaled(seconds), self.rate + slope.rate * seconds, bends)


@dataclass(frozen=True)
class Clock:
    cycle: int = count("Cycle number")
    tick: Real = signal(default=0.0)  # cycles since the environment's last knot


@dataclass(frozen=True)
class Progress:
    more: Flag = flag("The cycle needs another sub-step")
    diverged: Flag = flag("The rate is past all reason")


@dataclass(frozen=True, kw_only=True)
class Plant:
    period: float
    per_cycle: Real = signal()  # the share of a knot interval that a cycle takes
    inertia: Inertia  # without the wheels' spin inertia, nor what moves with the flexible modes
    inverse_inertia: Inertia
    per_nutation: Real = (
        signal()
    )  # 1 / (least x middle moment): wheel momentum squared times this is a rate squared
    per_torque: Real = signal()  # 1 / least moment
    wild_rate: Real = signal()  # above this the integration counts as diverged
    disturbances: Disturbances
    actuators: Actuators
    failures: dict[str, Failure]
    sensors: dict[str, Sensor]
    frames: Frames
    almanac: Almanac | None
    panel_axis: Vec3 = signal()
    start_attitude: Quat = signal()
    start_rate: Vec3 = signal()
    start_speeds: tuple[Real, ...] = signal()
    modes: tuple[Mode, ...] = signal(default=())
    rods: tuple[Rods, ...] = signal(default=())
    spin: SpinAim | None = None
    ringing: Real | None = signal(default=None)  # the fastest mode or swing of a magnet, as a rate squared

    def reset(self) -> Truth:
        wheels = self.actuators.wheels
        pipelines = {name: sensor.memory() for name, sensor in self.sensors.items()}
        pairs = zip(wheels, self.start_speeds, strict=True)
        spins = tuple(wheel.inertia * (speed + wheel.axis.dot(self.start_rate)) for wheel, speed in pairs)
        return Truth(
            pipelines,
            self.start_attitude,
            self.start_rate,
            spins,
            firing=(0,) * len(self.actuators.thrusters),
            bends=tuple(mode.at_rest(self.start_rate) for mode in self.modes),
            rods=(Magnetisation(),) * len(self.rods),
        )

    def noise_streams(self) -> dict[str, int]:
        """By name, how many normal draws each source of noise takes in a cycle."""
        streams = (stream for sensor in self.sensors.values() for stream in sensor.streams().items())
        return {name: width for name, width in streams if width}

    def world(self, knots: Knots, clock: Clock, gone: Real = 0.0) -> World:
        return knots.at((clock.tick + gone) * self.per_cycle)

    def sense(self, truth: Truth, knots: Knots, clock: Clock, draws: Draws) -> tuple[Truth, Samples]:
        world, speeds = self.world(knots, clock), self.actuators.speeds(truth.spins, truth.rate)
        scene, pipelines, packet = (
            Scene(truth.attitude, truth.rate, speeds, truth.dipole, world),
            {},
            Samples(),
        )
        for name, sensor in self.sensors.items():
            failure = self.failures.get(name, Failure())
            pipelines[name], entries = sensor.sense(truth.pipelines[name], scene, draws, failure)
            packet |= entries
        return replace(truth, pipelines=pipelines), packet

    def advance(self, truth: Truth, knots: Knots, clock: Clock, outputs: Outputs) -> tuple[Truth, Progress]:
        """One RK4 sub-step. It ends where the cycle or a thruster's pulse does, or sooner if the motion is fast."""
        command, actuators = outputs.value, self.actuators
        pulses = actuators.pulses(command, self.failures)
        thrusts = [select(share > truth.gone, thrust, 0.0) for share, thrust in pulses]
        held = combine((thruster.arm for thruster in actuators.thrusters), thrusts) + (
            actuators.torque(command) or ZERO
        )
        edge = minimum(1.0, *(select(share > truth.gone, share, 1.0) for share, _ in pulses))
        end = self._end_of_step(truth, edge, held - actuators.wheel_momentum(command.wheel_torque))
        step = (end - truth.gone) * self.period

        speeds, per_step = actuators.speeds(truth.spins, truth.rate), 1.0 / step
        motors = tuple(
            wheel.torque(command.wheel_torque[k], speeds[k], per_step, self.failures[f"wheel{k + 1}"])
            for k, wheel in enumerate(actuators.wheels)
        )
        worlds = [self.world(knots, clock, gone) for gone in (truth.gone, 0.5 * (truth.gone + end), end)]
        held = sum(self.disturbances.on_surfaces(truth.attitude, worlds[1]).values(), held)
        moved = self._runge_kutta(truth, worlds, step, held, motors, actuators.dipole(command, self.failures))
        attitude, rate = moved.attitude.renormalised(), moved.rate
        rods = self._magnetised(truth, attitude, worlds[2])

        spins = tuple(spin + motor * step for spin, motor in zip(truth.spins, motors, strict=True))
        more = end < 1.0
        progress = Progress(more, negate(rate.squared() < self.wild_rate * self.wild_rate))
        return replace(
            truth,
            attitude=attitude,
            rate=rate,
            spins=spins,
            gone=select(more, end, 0.0),
            bends=moved.bends,
            rods=rods,
        ), progress

    def _end_of_step(self, truth: Truth, edge: Real, torque: Vec3) -> Real:
        """Splits the time to `edge` evenly, so that neither spin, nutation nor spin-up turns far in one step."""
        seconds = (edge - truth.gone) * self.period
        spin_up = self.per_torque * seconds
        nutation = self.actuators.wheel_momentum(truth.spins).squared() * self.per_nutation
        speed_squared = (
            truth.rate.squared()
            + nutation
            + torque.squared() * (spin_up * spin_up)
            + (MOST_TURN / MOST_STEP_S) ** 2
            + (0.0 if self.ringing is None else self.ringing * (MOST_TURN / MOST_PHASE) ** 2)
        )

        def part() -> Real:
            steps = minimum(sqrt(speed_squared) * seconds * (1 / MOST_TURN), 1e4) + 1.0
            return truth.gone + (edge - truth.gone) / (steps - fraction(steps))

        return branch(rarely(speed_squared * (seconds * seconds) > 1.001 * MOST_TURN**2), part, lambda: edge)

    def _runge_kutta(
        self,
        truth: Truth,
        worlds: list[World],
        step: Real,
        held: Vec3,
        motors: tuple[Real, ...],
        dipole: Vec3 | None,
    ) -> _Stage:
        """The wheels' own momentum is linear over the step, so it needs no integrating."""
        stored, driven = self.actuators.wheel_momentum(truth.spins), self.actuators.wheel_momentum(motors)
        axes = [mode.axis for mode in self.modes]

        def slope(at: _Stage, elapsed: Real, world: World) -> _Stage:
            torque = sum(self.disturbances.smooth(at.attitude, world).values(), held - driven)
            dipoles = [dipole] if dipole else []
            dipoles += map(Rods.dipole, self.rods, self._magnetised(truth, at.attitude, world))
            if dipoles:
                torque += sum(dipoles, ZERO).cross(at.attitude.unrotate(world.vector("field")))
            bends = tuple(mode.slope(bend, at.rate) for mode, bend in zip(self.modes, at.bends, strict=True))
            torque -= combine(axes, (bend.spin for bend in bends))
            momentum = self.inertia.matrix @ at.rate + (stored + driven * elapsed)
            momentum += combine(axes, (bend.spin for bend in at.bends))
            acceleration = angular_acceleration(self.inverse_inertia.matrix, momentum, at.rate, torque)
            return _Stage(at.attitude.derivative(at.rate), acceleration, bends)

        start = _Stage(truth.attitude, truth.rate, truth.bends)
        slopes = [slope(start, 0.0, worlds[0])]
        for elapsed, world in ((0.5 * step, worlds[1]), (0.5 * step, worlds[1]), (step, worlds[2])):
            slopes.append(slope(start.plus(slopes[-1], elapsed), elapsed, world))
        first, second, third, fourth = slopes
        return start.plus(first.plus(second.plus(third, 1.0), 2.0).plus(fourth, 1.0), step * (1 / 6))

    def _magnetised(self, truth: Truth, attitude: Quat, world: World) -> tuple[Magnetisation, ...]:
        pairs = zip(self.rods, truth.rods, strict=True)
        return tuple(rods.following(old, attitude.unrotate(world.vector("field"))) for rods, old in pairs)

    def account(self, truth: Truth, command: Actuation) -> Truth:
        """What a cycle's commands add to the totals of the run."""
        totals, actuators = truth.totals, self.actuators
        pulses, dipole = actuators.pulses(command, self.failures), actuators.dipole(command, self.failures)
        torques = (*command.wheel_torque, *(actuators.torque(command) or ()))
        ignitions = (
            (share > 0.0) & negate(was) for (share, _), was in zip(pulses, truth.firing, strict=True)
        )
        totals = Totals(
            totals.impulse + total(share * thrust for share, thrust in pulses) * self.period,
            totals.firings + sum(ignitions),
            totals.effort + total(map(abs, torques)) * self.period,
            totals.coil_energy + (dipole.squared() * self.period if dipole else 0.0),
        )
        return replace(
            truth, totals=totals, dipole=dipole or ZERO, firing=tuple(share >= 1.0 for share, _ in pulses)
        )
