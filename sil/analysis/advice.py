"""What looks physically wrong with a scenario that is valid."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.build import Software
from fsw.control.magnetic import AutoMagnetic
from fsw.estimation.base import Estimator
from fsw.estimation.filtering import AttitudeFilter
from fsw.maths import DEGREE, combine
from protocol.errors import InputError
from protocol.syntax import parse_command
from sil.analysis import ineffective
from sil.analysis.review import loop_warnings
from sil.analysis.targets import target_warnings
from sil.run.own.source import compiled
from sil.run.satellite import prepare_software
from sil.scenario.base import each, vector
from sil.scenario.members import Craft, members_of
from sil.scenario.model import Scenario
from sil.scenario.reading import believed
from sil.scenario.several import kind_of
from sil.setup.assist import ALIGNED_DEG, along_orbit_normal
from sil.setup.disturbances import disturbance_sizes
from sil.setup.flight import describe_vehicle
from sil.setup.sizing import agility

_EQUAL = 0.005  # moments this near each other count as the same
_UPSETTING = 0.3  # share of the gravity gradient
_SKEW = 0.1  # the sine of the angle between a spin and its momentum


def advise(scenario: Scenario, strict: bool = True) -> list[str]:
    """A run passes `strict=False`: flight code whose ranges cannot be proved still flies in floating point."""
    crafts = members_of(scenario)
    warnings = [*scenario.origin.warnings, *_timing(scenario), *ineffective.of_formation(scenario)]
    told: set[int] = set()
    for craft in crafts:
        software = prepare_software(craft)
        if scenario.software:
            warnings += _own_software(craft, software)
        elif id(craft.scenario) not in told:  # members that are alike share theirs
            told.add(id(craft.scenario))
            alone = craft.scenario
            found = [
                *ineffective.of_spacecraft(craft, software),
                *_loop(alone, software),
                *_hardware(alone, software),
                *_spin(alone, software),
                *_precision(alone, software, strict),
            ]
            warnings += [f"member {craft.name}: {warning}" if craft.name else warning for warning in found]
    if len(crafts) > 1:
        from sil.analysis.coupling import coupling_warnings

        warnings += coupling_warnings(scenario, crafts)
    return warnings


def _own_software(craft: Craft, software: Software) -> Iterator[str]:
    """Nothing is known of its law. C that does not compile is refused here."""
    scenario = craft.scenario
    if scenario.software and scenario.software.sources:
        compiled(scenario.software, software)
    yield from ineffective.of_spacecraft(craft, software)
    if any(parse_command(each.send, software.dictionary).name == "set" for each in scenario.commands):
        yield "`set` changes a parameter of Polhode's flight software, which your own code never sees."


def notes(scenario: Scenario) -> list[str]:
    """What the design of each law and estimator came to."""
    found = []
    for craft in {id(craft.scenario): craft for craft in reversed(members_of(scenario))}.values():
        flight, vehicle = prepare_software(craft).flight, describe_vehicle(believed(craft.scenario))
        who = f"member {craft.name}: " if craft.name else ""
        for name, plugin in (("control", flight.control), ("estimator", flight.estimator)):
            found += [f"{who}{name}: {note}" for note in (plugin.notes(vehicle) if plugin else ())]
    return found


def _timing(scenario: Scenario) -> Iterator[str]:
    run = scenario.run
    if not math.isclose(run.time_of(run.cycles), run.duration_s):
        yield f"run.duration_s is not a whole number of cycles: the run lasts {run.time_of(run.cycles):g} s."
    logged = run.time_of(run.cycles_in(run.log_period_s))
    if not math.isclose(logged, run.log_period_s):
        yield f"run.log_period_s is not a whole number of cycles: rows come every {logged:g} s."
    elements = scenario.orbit.elements if scenario.orbit else None
    if elements and (days := abs((scenario.epoch - elements.epoch).days)) > 14:
        yield f"run.epoch is {days} days from that of the orbit's elements, which hold for a week or two."


def _loop(scenario: Scenario, software: Software) -> Iterator[str]:
    flight, vehicle = software.flight, describe_vehicle(believed(scenario))
    yield from (f"estimator: {warning}" for warning in flight.estimator.warnings(vehicle))
    yield from _without_a_start(scenario, flight.estimator)
    if (law := flight.control) is None:
        return
    yield from (f"control: {warning}" for warning in law.warnings(vehicle))
    yield from loop_warnings(scenario, flight)


def _without_a_start(scenario: Scenario, estimator: Estimator) -> Iterator[str]:
    """Faults may leave a filter nothing but a magnetometer, on which it was not built to start."""
    field = estimator.vectors.field if isinstance(estimator, AttitudeFilter) and estimator.vectors else None
    lost = {
        fault.device for fault in scenario.faults if fault.kind in ("dead", "stuck") and not fault.duration_s
    }
    starting = {
        name
        for name in scenario.sensors.listed()
        if kind_of(name) not in ("gyro", "gnss", "tachometer", "magnetometer")
    }
    if field and not field.starts and starting <= lost:
        yield (
            f"estimator: without {' and '.join(sorted(starting))} the filter can carry on, but cannot start. "
            "field_start = true lets it start on the magnetometer alone."
        )


def _hardware(scenario: Scenario, software: Software) -> Iterator[str]:
    flight, wheels, gyro = software.flight, scenario.wheels, scenario.sensors.gyro
    rate, agile = vector(scenario.initial.rate_rad_s), agility(scenario)
    if gyro and gyro.range_deg_s and rate.peak() / DEGREE >= gyro.range_deg_s:
        yield f"the first rate, {rate.peak() / DEGREE:.3g} deg/s, is past the gyro's range."
    if scenario.initial.mode == "point" and rate.norm() > flight.fdir.max_rate:
        yield f"the first rate, {rate.norm() / DEGREE:.3g} deg/s, is past fdir.max_rate_deg_s, which ends pointing."
    if (bdot := flight.detumble) and scenario.initial.mode == "detumble":
        most = bdot.max_turn / (bdot.interval * bdot.period)
        if rate.norm() > most:
            yield f"B-dot works up to {most / DEGREE:.0f} deg/s, below the first rate. Shorten detumble.interval_s."
    if wheels and scenario.initial.mode == "point" and not (scenario.thrusters or scenario.torquer):
        spins = (
            inertia * speed
            for inertia, speed in zip(
                wheels.inertias, each(wheels.initial_speed_rad_s, wheels.count), strict=True
            )
        )
        total = (scenario.spacecraft.inertia @ rate + combine(wheels.directions, spins)).norm()
        if total > agile.wheel_momentum / 2:
            yield f"the wheels will have to hold {total:.3g} N m s, near or past their capacity. Detumble first."
    sizes = disturbance_sizes(scenario)
    disturbance, upsetting = sizes.total, sizes.unmodelled + sizes.magnetic
    if isinstance(flight.control, AutoMagnetic) and upsetting > _UPSETTING * sizes.gravity:
        yield (
            f"control: on coils alone the gravity gradient holds the attitude, with up to {sizes.gravity:.2g} N m. "
            f"Disturbances of {upsetting:.2g} N m may leave tens of degrees, or turn it over: add a boom or a wheel."
        )
    if overwhelmed := bool(scenario.control) and disturbance > agile.torque / 2:
        yield f"disturbances reach {disturbance:.2g} N m, near or past the {agile.torque:.2g} N m of all actuators."
    if not flight.fdir.coils and any(fault.device.startswith("coil") for fault in scenario.faults):
        yield (
            "a coil fails, and no monitor can see it. That takes sensors.magnetometer.coil_coupling_nt along each "
            "coil, a sample in every cycle, and at most three coils."
        )
    if scenario.wheels and scenario.coils and scenario.control and not flight.actuators.dumping:
        yield "there are coils but no [dumping] section, so the wheels' momentum is never dumped."
    yield from target_warnings(scenario, flight, dumping=not overwhelmed)


def _spin(scenario: Scenario, software: Software) -> Iterator[str]:
    """What must stay put in space for want of wheels: the safe mode's spin, and a lone wheel's momentum."""
    flight, inertia = software.flight, scenario.spacecraft.inertia
    assist, wheels = flight.actuators.assist, flight.actuators.wheels
    if flight.safe.spinning and not flight.safe.steering and describe_vehicle(scenario).sees_sun:
        axis, (moments, axes) = vector(scenario.safe.panel_axis).unit(), np.linalg.eigh(inertia.rows())
        own, momentum = axis.dot(inertia @ axis), inertia @ axis
        skew = axis.cross(momentum.unit()).norm() > _SKEW
        if skew or moments[0] * (1 + _EQUAL) < own < moments[2] * (1 - _EQUAL):
            heaviest = (axes[:, 2] * np.sign(axes[np.abs(axes[:, 2]).argmax(), 2])).round(2) + 0.0
            yield (
                f"safe.panel_axis is {'no principal' if skew else 'the intermediate'} axis of inertia, so it cannot "
                "hold a spin: the coils must keep righting it, and it wanders from the Sun in eclipse. The heaviest "
                f"axis is {heaviest.tolist()}."
            )
    if assist and assist.axis and not assist.plane and wheels and scenario.guidance.frame == "orbit":
        angle = math.degrees(math.acos(min(1.0, abs(along_orbit_normal(scenario, assist.axis)))))
        if angle > ALIGNED_DEG:
            yield (
                f"the only wheel lies {angle:.0f} deg from the orbit normal at the target, so it can hold no momentum "
                "bias. The other two axes rest on the coils alone, which may leave tens of degrees."
            )
    elif wheels and wheels.bias and scenario.guidance.frame == "orbit":
        stored = scenario.guidance.attitude.rotate(wheels.momentum(wheels.bias.speed))
        if math.hypot(stored.x, stored.z) > 0.5 * max(np.abs(np.multiply(wheels.inertia, wheels.bias.speed))):
            yield (
                "dumping.bias_speed_rpm stores momentum across the orbit normal, which passes from wheel to wheel as "
                "the satellite turns, so the wheels will swing far from their bias. Give one speed a wheel, such that "
                "they add up to nothing or lie along the normal."
            )


def _precision(scenario: Scenario, software: Software, strict: bool) -> Iterator[str]:
    own_law = scenario.control and scenario.control.source
    if not (strict or own_law or scenario.run.engine == "fixed"):
        return  # the proof is a tenth of a first run, and says nothing of one in floating point
    try:
        yield from software.precision_losses()
    except InputError as error:
        if strict:
            raise
        yield f"the fixed engine would refuse this flight code: {error}"
