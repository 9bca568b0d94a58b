"""Refuses a spacecraft whose sections are each valid but cannot work together."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from fsw.allocation.wheels import SPANNING, gram
from fsw.maths import Vec3
from protocol.errors import InputError, suggest
from protocol.timecode import span_ms, to_milliseconds
from sil.scenario import limits
from sil.scenario.base import per_section
from sil.scenario.model import Scenario
from sil.scenario.script import Fault
from sil.scenario.several import kind_of

_MOST_FLEXIBLE = 0.98
_SLENDER = 0.5
_STEERING = {"wheels", "thrusters", "torquer", "coils", "magnetometer"}


def check_consistency(scenario: Scenario) -> None:
    for check in (_world, _actuators, _sensors, _software, _script):
        for problem in check(scenario):
            raise InputError(problem)


@per_section
def equipment(scenario: Scenario) -> frozenset[str]:
    """The names of the devices' sections."""
    actuators = (name for name in ("wheels", "coils", "torquer", "thrusters") if getattr(scenario, name))
    return frozenset((*scenario.sensors.by_name_and_kind(), *actuators))


@per_section
def wheels_span(scenario: Scenario) -> bool:
    wheels = scenario.wheels
    return wheels is not None and gram(wheels.directions, (1.0,) * wheels.count).determinant() > SPANNING


def check_fault(fault: Fault, scenario: Scenario) -> str:
    """The name of the device that `fault` strikes."""
    name, devices = fault.family + fault.device.removeprefix(fault.family).lstrip("_"), scenario.devices()
    if name not in devices and name.removesuffix("1") in devices:  # the only one of its kind
        return name.removesuffix("1")
    if name not in devices:
        raise InputError(f"this spacecraft has no device {fault.device!r} to fail. {suggest(name, devices)}")
    return name


def _world(scenario: Scenario) -> Iterator[str]:
    environment, sensors, guidance = scenario.environment, scenario.sensors, scenario.guidance
    if scenario.run.time_code == "cuc" and to_milliseconds(scenario.epoch) not in span_ms("cuc"):
        yield 'run.time_code = "cuc" needs an epoch from 1970 to 2105.'
    in_orbit: dict[str, object] = {
        "environment.gravity_gradient": environment.gravity_gradient,
        "environment.magnetic_field": environment.magnetic_field != "none",
        "environment.albedo": environment.albedo,
        "environment.aerodynamic": environment.aerodynamic,
        "environment.torque, without a period_s,": environment.torque
        and any(environment.torque.sine_nm)
        and not environment.torque.period_s,
        'initial.frame = "orbit"': scenario.initial.frame == "orbit",
        "sensors.gnss": sensors.gnss,
        "sensors.horizon": sensors.horizon,
        "sensors.star_tracker.earth_exclusion_deg": any(
            each.earth_exclusion_deg is not None for each in sensors.of("star_tracker")
        ),
    }
    yield from (f"{name} needs an [orbit]." for name, used in in_orbit.items() if used and not scenario.orbit)
    in_field: dict[str, object] = {
        "coils": scenario.coils,
        "sensors.magnetometer": sensors.magnetometer,
        "spacecraft.residual_dipole_am2": scenario.spacecraft.residual_dipole_am2,
        "spacecraft.magnet_am2": scenario.spacecraft.magnet_am2,
        "spacecraft.hysteresis_rods": scenario.spacecraft.hysteresis_rods,
    }
    for name, used in in_field.items():
        if used and environment.magnetic_field == "none":
            yield f'{name} needs a field. Set environment.magnetic_field to "dipole" or "igrf".'
    on_board: dict[str, object] = {
        'guidance.frame = "orbit"': guidance.frame == "orbit",
        "guidance.site": guidance.site,
        "guidance.sun.secondary": guidance.sun and guidance.sun.secondary != "north",
    }
    for name, used in on_board.items():
        if used and not scenario.orbit:
            yield f"{name} needs the position on board. Add an [orbit]."
    if (environment.aerodynamic or environment.solar_pressure) and not scenario.spacecraft.surfaces():
        yield "drag and solar pressure need surfaces. Give spacecraft.box_m or [[spacecraft.panels]]."
    if not 1960 <= scenario.epoch.year <= 2100:
        yield f"run.epoch is in {scenario.epoch.year}, but the models hold from 1960 to 2100."
    if environment.magnetic_field == "igrf":
        from sil.environment.field import igrf_coefficients

        for seconds in (0.0, scenario.run.duration_s):
            igrf_coefficients(scenario.epoch + timedelta(seconds=seconds))


def _actuators(scenario: Scenario) -> Iterator[str]:
    wheels, dumping = scenario.wheels, scenario.dumping
    if wheels:
        rest = scenario.spacecraft.inertia - gram(wheels.directions, wheels.inertias)
        if np.linalg.eigvalsh(rest.rows())[0] <= 1e-3 * min(wheels.inertias):
            yield (
                "wheels.inertia_kg_m2: the wheels are larger than the vehicle. spacecraft.inertia_kg_m2 includes "
                "them; check the units of both."
            )
    if scenario.spacecraft.flexible_modes:
        rigid = rest if wheels else scenario.spacecraft.inertia
        if np.linalg.eigvalsh((rigid * _MOST_FLEXIBLE - scenario.spacecraft.flexible_inertia).rows())[0] < 0:
            yield (
                f"spacecraft.flexible_modes take over {_MOST_FLEXIBLE:.0%} of the inertia about some axis, which "
                "leaves no hub. Their inertia_kg_m2 is a part of spacecraft.inertia_kg_m2."
            )
    if scenario.torquer and scenario.thrusters:
        yield "[torquer] and [thrusters] would both take what the wheels cannot give. Keep one."
    if (
        scenario.thrusters
        and scenario.thrusters.modulator == "pwm"
        and scenario.thrusters.min_pulse_s > scenario.run.period_s
    ):
        yield "thrusters.min_pulse_s is longer than a cycle. Shorten it, or lengthen run.period_s."
    if dumping:
        needs = {"wheels", dumping.actuator} | ({"magnetometer"} if dumping.actuator == "coils" else set())
        if missing := sorted(needs - equipment(scenario)):
            yield f"[dumping] needs {' and '.join(missing)}."


def _sensors(scenario: Scenario) -> Iterator[str]:
    sensors = scenario.sensors
    for name, sensor in sensors.listed().items():
        if sensor.delay_cycles(scenario.run.period_s) > limits.DELAY_CYCLES:
            yield f"sensors.{name}.delay_s is past the limit of {limits.DELAY_CYCLES} cycles."
        if getattr(sensors, kind_of(name)) is None:
            yield f"sensors.{name} is a spare, but there is no [sensors.{kind_of(name)}]."
    if len({(each.frame, each.delay_s) for each in sensors.of("gnss")}) > 1:
        yield "several GNSS receivers must have the same frame and delay_s."
    for name, calibration in scenario.calibration:
        if calibration and not (sensor := getattr(sensors, name)):
            yield f"[calibration.{name}] needs [sensors.{name}]."
        elif calibration and kind_of(name) == "sun_sensors":
            try:
                calibration.check_counts(sensor.outputs(0), "cells", "offset_percent", "matrix")
            except ValueError as error:
                yield f"calibration.{name}: {error}."
    if sensors.tachometer and not scenario.wheels:
        yield "sensors.tachometer needs [wheels]."
    if sensors.tachometer and scenario.wheels:
        try:
            sensors.tachometer.check_counts(
                scenario.wheels.count, "wheels", "noise_rad_s", "bias_rad_s", "scale_error_percent"
            )
        except ValueError as error:
            yield f"sensors.tachometer: {error}."
    if any(each.coil_coupling_nt is not None for each in sensors.of("magnetometer")) and not scenario.coils:
        yield "sensors.magnetometer.coil_coupling_nt needs [coils]."


def _software(scenario: Scenario) -> Iterator[str]:
    present, control, mode = equipment(scenario), scenario.control, scenario.initial.mode
    for name, section in (("estimator.kind", scenario.estimator), ("control.law", control)):
        if section and (missing := [device for device in section.plugin.needs if device not in present]):
            yield f"{name} needs {' and '.join(missing)}, which this spacecraft lacks."
    if scenario.software:
        yield from ["[software] flies one spacecraft, and this is a formation."] * bool(scenario.members)
        return
    if mode == "point" and not control:
        yield 'initial.mode = "point" needs a [control] section with a law.'
    if mode == "spin" and not scenario.spin:
        yield 'initial.mode = "spin" needs a [spin] section.'
    if mode == "detumble" and not {"coils", "magnetometer"} <= present:
        yield 'initial.mode = "detumble" needs [coils] and [sensors.magnetometer].'
    if not control:
        return
    if scenario.estimator.kind.strip().lower() == "measured" and not {"star_tracker", "gyro"} <= present:
        yield (
            'estimator.kind = "measured" needs [sensors.star_tracker] and [sensors.gyro] to point. '
            'Without a gyro, choose "momentum_observer".'
        )
    assisted = {"wheels", "coils", "magnetometer"} <= present
    if getattr(control.plugin, "magnetic", False):
        if not {"coils", "magnetometer"} <= present:
            yield "control.law drives the coils, so it needs [coils] and [sensors.magnetometer]."
    elif control.automatic and present & _STEERING == {"coils", "magnetometer"}:
        yield from _unheld(scenario)
    elif not (assisted or wheels_span(scenario) or scenario.torquer or scenario.thrusters):
        yield f"control.law needs torque about every axis. {_weak_axis(scenario)}"


def _unheld(scenario: Scenario) -> Iterator[str]:
    """Coils alone can only help the gravity gradient to hold a target."""
    inertia, guidance = scenario.spacecraft.inertia, scenario.guidance
    nadir = guidance.attitude.unrotate(Vec3(0.0, 0.0, 1.0))
    slender = nadir.dot(inertia @ nadir) < _SLENDER * np.linalg.eigvalsh(inertia.rows())[1]
    if not (scenario.environment.gravity_gradient and guidance.frame == "orbit" and slender):
        yield (
            'on coils alone, law = "auto" needs environment.gravity_gradient, and a target in the orbit frame that has '
            f"less than {_SLENDER:.0%} of the other moments of inertia about the vertical. Add a wheel, or choose "
            'law = "magnetic" and its gains.'
        )


def _weak_axis(scenario: Scenario) -> str:
    if not scenario.wheels:
        alone = ' On coils alone, choose law = "magnetic".' if scenario.coils else ""
        return f"Add [wheels], [thrusters] or a [torquer].{alone}"
    axis = np.linalg.eigh(gram(scenario.wheels.directions, (1.0,) * scenario.wheels.count).rows())[1][:, 0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    return (
        f"wheels.axes give next to none about {(axis.round(3) + 0.0).tolist()}: add or turn a wheel, or add "
        "[coils] and [sensors.magnetometer]."
    )


def _script(scenario: Scenario) -> Iterator[str]:
    for place, fault in enumerate(scenario.faults, start=1):
        try:
            check_fault(fault, scenario)
        except InputError as error:
            yield f"faults[{place}]: {error}"
    needs = {
        "wheel_speed": scenario.wheels,
        "impulse": scenario.thrusters,
        "propellant": scenario.thrusters,
        "firings": scenario.thrusters,
        "coil": scenario.coils,
        "spin_axis": scenario.spin,
        "field_angle": any(scenario.spacecraft.magnet_am2 or ()),
    }
    for place, requirement in enumerate(scenario.requirements, start=1):
        if any(requirement.quantity.startswith(start) and not device for start, device in needs.items()):
            yield f"requirements[{place}]: this spacecraft has no hardware that {requirement.quantity} could apply to."
