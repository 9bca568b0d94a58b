"""Holds the truth against what the flight software meant: in brief every cycle, and in full for the log."""

from dataclasses import dataclass

from fsw.core.clock import Elapsed
from fsw.core.earth import DAY_S
from fsw.core.interface import ORBIT, Outputs
from fsw.core.signals import signal
from fsw.guidance.frames import Surroundings
from fsw.maths import DEGREE, IDENTITY, ZERO, Quat, Real, Vec3, atan2, maximum, pick
from fsw.navigation.orbit import Orbit
from sil.plant.model import Clock, Plant, Truth
from sil.plant.surroundings import World


@dataclass(frozen=True)
class Columns:
    value: dict[str, Real] = signal()


def pointing_error(
    plant: Plant, truth: Truth, world: World, clock: Clock, outputs: Outputs
) -> tuple[Quat, Quat]:
    """The true attitude in the target's frame, and against the target. That frame is built from truth too."""
    time = Elapsed(0, clock.cycle * (plant.period / DAY_S))
    site = plant.almanac.earth(time).rotate(outputs.site) if plant.almanac and outputs.site else ZERO
    around = Surroundings(
        Orbit(world.vector("position"), world.vector("velocity"), 1), world.vector("sun"), site
    )
    frames = {frame: motion.attitude for frame, motion in plant.frames.motions(around).items()}
    frames |= {ORBIT: Quat(*world.values["orbit_frame"])} if ORBIT in frames else {}
    in_frame = pick(outputs.target.frame, frames).conjugate() * truth.attitude
    return in_frame, outputs.target.value.conjugate() * in_frame


def watch(plant: Plant, truth: Truth, world: World, clock: Clock, outputs: Outputs) -> Columns:
    """What requirements are checked on. An angle comes as the squared sine of its half, which needs no root."""
    _, error = pointing_error(plant, truth, world, clock, outputs)
    speeds = plant.actuators.speeds(truth.spins, truth.rate)
    columns = {
        "error": error.vector.squared(),
        "estimate_error": (outputs.attitude.conjugate() * truth.attitude).vector.squared(),
        "rate": truth.rate.squared(),
        "limit_use": _limit_use(plant, speeds, outputs),
        "mode": outputs.mode,
    }
    if speeds:
        columns["wheel_speed"] = maximum(*map(abs, speeds))
    if "sun" in world.values:
        columns["sunlight"] = world.sunlight
        columns["sun_angle"] = 0.5 - 0.5 * truth.attitude.rotate(plant.panel_axis).dot(world.vector("sun"))
    if magnet := plant.disturbances.magnet:
        columns["field_angle"] = 0.5 - 0.5 * truth.attitude.rotate(magnet.unit()).dot(
            world.vector("field").unit()
        )
    if plant.spin:
        columns["spin_axis_error"] = 0.5 - 0.5 * Vec3.dot(*plant.spin.directions(truth.attitude, world))
    if outputs.offset:
        columns |= _named("formation_q{}", truth.attitude * outputs.offset.conjugate())
    return Columns(columns)


def _limit_use(plant: Plant, speeds: tuple[Real, ...], outputs: Outputs) -> Real:
    """The largest share of its limit that any command, or any wheel's speed, has reached."""
    actuators, command = plant.actuators, outputs.value
    shares = list(command.duty)
    for wheel, torque, speed in zip(actuators.wheels, command.wheel_torque, speeds, strict=True):
        shares += [torque * (1.0 / wheel.max_torque), speed * (1.0 / wheel.max_speed)]
    coils = command.coil or command.dipole
    for asked, limits in ((coils, actuators.max_dipole), (command.torque, actuators.max_torque)):
        shares += (
            [value * (1.0 / most) for value, most in zip(asked, limits, strict=True)]
            if asked and limits
            else []
        )
    return maximum(0.0, *map(abs, shares))


def log(plant: Plant, truth: Truth, world: World, clock: Clock, outputs: Outputs) -> Columns:
    """A row of states.csv, but for its time."""
    in_frame, error = pointing_error(plant, truth, world, clock, outputs)
    actuators, command, attitude, totals = plant.actuators, outputs.value, truth.attitude, truth.totals
    columns = _named("q{}", attitude) | _named("w{}_rad_s", truth.rate)
    columns |= _named("wheel{}_rad_s", actuators.speeds(truth.spins, truth.rate))
    columns |= {"error_deg": error.angle() / DEGREE, "mode": outputs.mode, "frame": outputs.target.frame}
    columns |= dict(zip(("roll_deg", "pitch_deg", "yaw_deg"), in_frame.euler() / DEGREE, strict=True))
    columns |= _named("error_{}_deg", _rotation(error) / DEGREE)
    columns["estimate_error_deg"] = (outputs.attitude.conjugate() * attitude).angle() / DEGREE
    columns["rate_error_deg_s"] = (outputs.rate - truth.rate).norm() / DEGREE
    columns |= _named("wheel{}_torque_nm", command.wheel_torque) | _named(
        "dipole_{}_am2", command.dipole or ()
    )
    columns |= _named("torque_{}_nm", command.torque or ()) | _named("thruster{}_duty", command.duty)
    columns |= _named("coil{}_am2", command.coil)
    columns |= {"saturated": outputs.saturated, "dump": outputs.dump}
    if command.wheel_torque or command.torque:
        columns["effort_nms"] = totals.effort
    if command.dipole:
        columns["coil_energy_a2m4s"] = totals.coil_energy
    if actuators.exhaust_speed is not None:
        propellant = totals.impulse / actuators.exhaust_speed
        columns |= {"impulse_ns": totals.impulse, "propellant_kg": propellant, "firings": totals.firings}
    columns |= _named("bend{}_deg", tuple(bend.angle / DEGREE for bend in truth.bends))
    if plant.spin:
        axis, target = plant.spin.directions(attitude, world)
        columns["spin_axis_error_deg"] = atan2(axis.cross(target).norm(), axis.dot(target)) / DEGREE
    columns |= _passive(plant, truth, attitude.unrotate(world.vector("field")))
    return Columns(columns | _environment(plant, attitude, world))


def _passive(plant: Plant, truth: Truth, field: Vec3) -> dict[str, Real]:
    columns = {}
    if magnet := plant.disturbances.magnet:
        columns["field_angle_deg"] = atan2(magnet.cross(field).norm(), magnet.dot(field)) / DEGREE
    if plant.rods:
        dipoles = [rods.dipole(state) for rods, state in zip(plant.rods, truth.rods, strict=True)]
        along = (rods.axis.dot(dipole) for rods, dipole in zip(plant.rods, dipoles, strict=True))
        columns |= _named("rods{}_am2", tuple(along))
        columns["hysteresis_torque_nm"] = sum(dipoles, ZERO).cross(field).norm()
    return columns


def _environment(plant: Plant, attitude: Quat, world: World) -> dict[str, Real]:
    torques = plant.disturbances.smooth(attitude, world) | plant.disturbances.on_surfaces(attitude, world)
    columns = {f"{source}_torque_nm": torque.norm() for source, torque in torques.items()}
    if "position" in world.values:
        columns |= _named("{}_m", world.vector("position"))
    if "field" in world.values:
        columns |= _named("field_{}_t", attitude.unrotate(world.vector("field")))
    if "sun" in world.values:
        sun = attitude.unrotate(world.vector("sun"))
        columns |= _named("sun_{}", sun) | {"sunlight": world.sunlight}
        columns["sun_angle_deg"] = (
            atan2(plant.panel_axis.cross(sun).norm(), plant.panel_axis.dot(sun)) / DEGREE
        )
    return columns


def _rotation(error: Quat) -> Vec3:
    """The rotation vector, by the shorter way."""
    return error.aligned_with(IDENTITY).vector.unit() * error.angle()


def _named(pattern: str, values: Quat | Vec3 | tuple[Real, ...]) -> dict[str, Real]:
    labels = (
        "wxyz"
        if isinstance(values, Quat)
        else "xyz"
        if isinstance(values, Vec3)
        else range(1, len(values) + 1)
    )
    return {pattern.format(label): value for label, value in zip(labels, values, strict=True)}
