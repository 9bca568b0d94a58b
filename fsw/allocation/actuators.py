"""Shares a demand among whatever actuators the spacecraft has."""

from dataclasses import dataclass, replace
from functools import partial

from fsw.allocation.assist import Assist
from fsw.allocation.coils import Coils, TurnMemory
from fsw.allocation.dumping import Dumping, DumpMemory
from fsw.allocation.limits import Saturation, within_box
from fsw.allocation.modulators import Pulse
from fsw.allocation.thrusters import Thrusters
from fsw.allocation.wheels import Wheels
from fsw.core.interface import DETUMBLE, STANDBY, UNLOAD, Actuation
from fsw.core.signals import flag, signal, since
from fsw.core.sizing import Sizing
from fsw.core.values import Demand, Health, Reach, Readings, Torques
from fsw.maths import ZERO, Flag, Mat3, Real, Vec3, all_of, branch, ratio, select


@dataclass(frozen=True)
class ActuatorMemory:
    dump: DumpMemory | None
    turns: TurnMemory | None
    pulses: tuple[Pulse, ...]
    cut: Flag | None = flag("A limit cut the law's demand, not only the unloading", default=None)


@dataclass(frozen=True)
class Actuators:
    sizing: Sizing
    saturation: Saturation = "scale"
    wheels: Wheels | None = None
    coils: Coils | None = None
    thrusters: Thrusters | None = None
    dumping: Dumping | None = None
    torquer: Vec3 | None = signal(
        "N m", "Torque limit of the ideal torquer", "torquer", signed=False, default=None
    )
    assist: Assist | None = since(2, default=None)

    def memory(self) -> ActuatorMemory:
        return ActuatorMemory(
            DumpMemory() if self.dumping else None,
            TurnMemory() if self.coils and self.coils.turns else None,
            (Pulse(),) * len(self.thrusters.arms) if self.thrusters else (),
            0 if self.dumping else None,
        )

    def idle(self) -> Actuation:
        return Actuation(
            (0.0,) * len(self.wheels.axes) if self.wheels else (),
            ZERO if self.coils else None,
            ZERO if self.torquer else None,
            (0.0,) * len(self.thrusters.arms) if self.thrusters else (),
            0 if self.thrusters else None,
            (0.0,) * len(self.coils.directions) if self.coils and self.coils.layout else (),
        )

    def three_axis(self, health: Health) -> Flag:
        """Whether torque about every axis is still to be had, coils aside."""
        wheels = self.wheels.span(health.wheels) if self.wheels else 0
        thrusters = health.thrusters & self.thrusters.span(health.firing) if self.thrusters else 0
        return wheels | thrusters | (self.torquer is not None)

    def reach(self, health: Health) -> Reach | None:
        return self.assist.reach(self.wheels, health.wheels) if self.assist and self.wheels else None

    def spin_inertia(self) -> Mat3:
        return self.wheels.spin_inertia() if self.wheels else Mat3.diagonal(0.0, 0.0, 0.0)

    def wheel_momentum(self, speeds: tuple[Real, ...]) -> Vec3:
        return self.wheels.momentum(speeds) if self.wheels else ZERO

    def wheel_steps(self, command: Actuation) -> tuple[Real, ...]:
        """What a cycle of this command adds to each wheel's speed."""
        if not (wheels := self.wheels):
            return ()
        pairs = zip(command.wheel_torque, wheels.inertia, strict=True)
        return tuple(
            ratio(torque * wheels.period, inertia, self.sizing.wheel_speed) for torque, inertia in pairs
        )

    def command(
        self,
        memory: ActuatorMemory,
        mode: int,
        demand: Demand,
        manual: Actuation,
        readings: Readings,
        health: Health,
        pointing: Flag,
    ) -> tuple[ActuatorMemory, Actuation, Flag]:
        """Every actuator is written in every cycle, so none keeps a command from an earlier mode."""
        manual_health = replace(health, thrusters=health.thrusters & (mode != STANDBY))
        return branch(
            mode >= DETUMBLE,
            partial(self.allocate, memory, demand, readings, health, pointing),
            partial(self.by_hand, memory, manual, readings, manual_health),
        )

    def allocate(
        self, memory: ActuatorMemory, demand: Demand, readings: Readings, health: Health, pointing: Flag
    ) -> tuple[ActuatorMemory, Actuation, Flag]:
        """Coils first, since the rest must cancel their torque while dumping; then wheels; then the shortfall."""
        wheels, dumping, speeds = self.wheels, self.dumping, readings.wheel_speed
        dump, unloading, reach = memory.dump, ZERO, self.reach(health)
        if wheels and dumping and dump:
            dump = dumping.next(dump, wheels, speeds, health.wheels, pointing)
            always = reach.short & pointing if reach and dumping.steady else 0
            unloading = dumping.unloading(dump, wheels, speeds, health.wheels, always)
        by_coils = dumping is not None and dumping.actuator == "coils"

        out, torque, saturated = self.idle(), demand.torque.limit(self.sizing.demand), 0
        turns, pulses = memory.turns, memory.pulses
        if self.coils:
            field = readings.field
            added = self.coils.projection(unloading, field.value) if by_coils else ZERO
            if self.assist and reach:
                assisting = self.assist.dipole(
                    reach, torque, unloading, demand.turning, field.value, self.coils
                )
                added = select(reach.short & pointing, assisting, added)
            wanted = (demand.dipole + added).limit(256 * self.sizing.dipole) * field.usable
            trusted = field.value * pointing  # detumbling must stand a magnetometer with any offset
            commands, saturated = self.coils.share(wanted, trusted, health.coils, self.saturation)
            if self.coils.turns and turns:
                turns, commands = self.coils.turns.take(turns, field.fresh, commands)
            out, dipole = self.coils.written(out, commands), self.coils.dipole(commands)
            if reach:  # a law's own dipole is meant to be felt
                dipole -= demand.dipole * ratio(dipole.peak(), wanted.peak(), 1.0)
            torque = torque - dipole.cross(field.value) * pointing if by_coils or reach else torque

        upkeep = tuple(each * pointing for each in wheels.upkeep(speeds, health)) if wheels else ()
        drive = partial(self._wheel_torques, upkeep, demand, dump, speeds, health)
        motors, cut = drive(torque)
        shortfall = torque - (wheels.reaction(motors) - wheels.reaction(upkeep)) if wheels else torque
        if self.torquer:
            extra, cut = within_box(shortfall, self.torquer, self.saturation)
            out = replace(out, torque=extra)
        elif self.thrusters:
            asked = (shortfall if by_coils else shortfall + unloading).limit(self.sizing.demand)
            unloads = dump.step == UNLOAD if dump and not by_coils else 0
            pulses, duty, cut = self.thrusters.fire(pulses, asked, self.saturation, unloads, health.firing)
            out = replace(out, duty=tuple(each * health.thrusters for each in duty), valve=health.thrusters)
            if dump and not by_coils:  # the wheels cancel the pulses as they really come
                cancelling, _ = drive(torque - self.thrusters.torque(out.duty))
                motors = select(unloads, cancelling, motors)
        held_back = cut | (saturated & (demand.dipole.peak() > 0.0)) if dump else None
        return (
            ActuatorMemory(dump, turns, pulses, held_back),
            replace(out, wheel_torque=motors),
            saturated | cut,
        )

    def _wheel_torques(
        self,
        upkeep: tuple[Real, ...],
        demand: Demand,
        dump: DumpMemory | None,
        speeds: tuple[Real, ...],
        health: Health,
        torque: Vec3,
    ) -> tuple[tuple[Real, ...], Flag]:
        if not self.wheels:
            return (), 0
        levelling = demand.levelling * all_of(health.wheels)
        parts = zip(
            self.wheels.motor_torques(torque, health.wheels), self.wheels.null_motion(), upkeep, strict=True
        )
        torques = tuple(own + levelling * part + extra for own, part, extra in parts)
        if self.dumping and dump:
            torques = self.dumping.braking(dump, self.wheels, torques, speeds, health.wheels)
        each = zip(self.wheels.inertia, speeds, health.wheels, strict=True)
        slowing = tuple(-demand.brake * (inertia * speed) * working for inertia, speed, working in each)
        return self.wheels.limited(select(demand.brake > 0.0, slowing, torques), speeds, self.saturation)

    def by_hand(
        self, memory: ActuatorMemory, asked: Actuation, readings: Readings, health: Health
    ) -> tuple[ActuatorMemory, Actuation, Flag]:
        """Manual commands, still within the wheels' speed limits and the coils' turns."""
        out, saturated, turns = asked, 0, memory.turns
        if self.wheels:
            motors, saturated = self.wheels.limited(asked.wheel_torque, readings.wheel_speed, self.saturation)
            out = replace(out, wheel_torque=motors)
        if (coils := self.coils) and asked.dipole:
            commands = coils.split(asked.dipole)
            commands = coils.limited(commands)[0] if coils.layout else commands
            if coils.turns and turns:
                turns, commands = coils.turns.take(turns, readings.field.fresh, commands)
            out = coils.written(out, commands)
        if self.thrusters:
            out = replace(
                out, duty=tuple(each * health.thrusters for each in asked.duty), valve=health.thrusters
            )
        return replace(self.memory(), turns=turns), out, saturated

    def torques(self, out: Actuation, field: Vec3) -> Torques:
        """What these commands do to the body."""
        external = (out.dipole.cross(field) if out.dipole else ZERO) + (out.torque or ZERO)
        external += self.thrusters.torque(out.duty) if self.thrusters else ZERO
        return Torques(external, self.wheels.reaction(out.wheel_torque) if self.wheels else ZERO)
