"""Configures the flight software from what a scenario lets it believe."""

import math
from typing import Any

from fsw.build import Software
from fsw.control.base import Law
from fsw.core.clock import Date
from fsw.core.interface import FRAMES, MODES, Target
from fsw.core.sizing import Sizing
from fsw.core.vehicle import DataSheet, Vehicle
from fsw.cycle import Flight
from fsw.estimation.base import Estimator
from fsw.guidance.formation import Formation
from fsw.guidance.frames import Aim, Frames, Site
from fsw.guidance.planner import Planner
from fsw.guidance.reference import Guidance
from fsw.guidance.wave import Wave
from fsw.maths import DEGREE, IDENTITY, ZERO, Quat
from fsw.modes.manager import ModeManager, transitions
from fsw.services.host import Host
from protocol.errors import InputError
from sil.scenario import software
from sil.scenario.base import vector
from sil.scenario.consistency import equipment, wheels_span
from sil.scenario.members import Place
from sil.scenario.model import Scenario
from sil.scenario.reading import believed
from sil.scenario.sensors.base import Errors, Sensor
from sil.setup import authority
from sil.setup.actuators import configure_actuators
from sil.setup.assist import assistance
from sil.setup.detumble import configure_bdot
from sil.setup.disturbances import disturbance_sizes
from sil.setup.fdir import configure_fdir
from sil.setup.navigation import almanac, knows_orbit, navigation, needs_almanac
from sil.setup.safe import longest_eclipse_s, safe_mode
from sil.setup.sensing import albedo, configure_sensing, sensor_errors
from sil.setup.sizing import agility, flexible_modes, size
from sil.setup.spin import spin_mode


class Ephemeris:
    """What the ground gives on-board models to start from."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.field_model = scenario.environment.magnetic_field  # "none", "dipole" or "igrf"

    def igrf(self, degree: int) -> Any:
        from sil.environment.field import igrf_coefficients

        return igrf_coefficients(self._scenario.epoch, degree)


def flight_software(scenario: Scenario, place: Place | None = None) -> Software:
    belief = believed(scenario)
    flight = configure_flight(belief, place)
    built = Software.of(Host.of(flight) if scenario.software else flight, scenario.run.time_code)
    if belief.control and belief.control.source:
        built.precision_losses()  # a user's law must not be able to divide by zero, on any engine
    return built


def describe_vehicle(scenario: Scenario) -> Vehicle:
    errors, gyro = sensor_errors(scenario), scenario.sensors.gyro
    noise = {name: each.sigma for name, each in errors.items()}
    if gyro:
        noise |= {"gyro_bias": errors["gyro"].largest_bias, "gyro_bias_walk": gyro.bias_walk}
    sizing = size(scenario)
    return Vehicle(
        scenario.spacecraft.inertia,
        scenario.run.period_s,
        sizing,
        scenario.orbit.path(scenario.epoch).mean_motion if scenario.orbit else 0.0,
        scenario.epoch,
        equipment(scenario),
        scenario.coils.reach if scenario.coils else ZERO,
        noise,
        Ephemeris(scenario),
        {
            name: _data_sheet(sensor, errors[name], scenario.run.period_s)
            for name, sensor in scenario.sensors.by_name_and_kind().items()
        },
        max_acceleration=authority.max_acceleration(scenario),
        max_rate=authority.max_rate(scenario, sizing.rate),
        disturbance=disturbance_sizes(scenario).unmodelled,
        residual_dipole=math.hypot(*scenario.spacecraft.residual_dipole_am2 or ()) / math.sqrt(3),
        albedo=albedo(scenario) if scenario.environment.albedo else None,
        pulsed=authority.pulsed(scenario),
        assistance=assistance(scenario),
        flexible_modes=flexible_modes(scenario),
    )


def _data_sheet(sensor: Sensor, errors: Errors, period: float) -> DataSheet:
    bias, scale = errors.largest_bias, errors.largest_scale
    timing = sensor.interval_cycles(period), sensor.delay_cycles(period)
    return DataSheet(
        errors.noise or (0.0,) * 3, bias, scale, *timing, getattr(sensor, "mounting", None) or IDENTITY
    )


def configure_flight(scenario: Scenario, place: Place | None = None) -> Flight:
    vehicle, agile, run = describe_vehicle(scenario), agility(scenario), scenario.run
    sizing, period = vehicle.sizing, run.period_s
    estimator: Estimator = _design(scenario.estimator, vehicle, "estimator")
    law: Law | None = _design(scenario.control, vehicle, "control") if scenario.control else None
    if law and law.mutual and not (place and place.neighbours and not place.follows):
        raise InputError(
            "control.law couples neighbours, so it needs [[members]] and a [formation] without a leader."
        )
    actuators = configure_actuators(scenario, sizing)
    safe = safe_mode(scenario, vehicle, actuators.coils)
    bdot = configure_bdot(scenario, vehicle, actuators, safe)
    silence = (
        [run.cycles_in(place.formation.silence_s + place.formation.delay_s)] * len(place.neighbours)
        if place
        else []
    )
    by_the_sun = law and vehicle.sees_sun and "star_tracker" not in vehicle.devices
    table = transitions(
        run.cycles_in(scenario.modes.calm_s),
        bdot is not None,
        scenario.modes.automatic,
        vehicle.sees_sun,
        spinner=scenario.spin is not None and law is None,
        night=run.cycles_in(longest_eclipse_s(vehicle)) if by_the_sun else None,
    )
    return Flight(
        period=period,
        sizing=sizing,
        inertia=vehicle.inertia,
        sensing=configure_sensing(scenario, sizing, agile),
        epoch=Date.of(scenario.epoch),
        navigation=navigation(scenario, sizing),
        almanac=almanac(scenario) if needs_almanac(scenario) else None,
        gravity_gradient=scenario.environment.gravity_gradient,
        estimator=estimator,
        fdir=configure_fdir(scenario, actuators, agile, law, bdot, silence),
        modes=ModeManager(
            table,
            MODES.index(scenario.initial.mode),
            min(scenario.modes.calm_rate_deg_s * DEGREE, sizing.rate),
            min(2 * safe.fastest, sizing.rate),
        ),
        guidance=_guidance(scenario, sizing),
        control=law,
        detumble=bdot,
        safe=safe,
        actuators=actuators,
        spin=spin_mode(scenario, vehicle, actuators.coils),
        formation=_formation(place, period, sizing) if place else None,
        hysteresis=math.sin(scenario.control.hysteresis_deg * DEGREE / 2) if scenario.control else 0.0,
    )


def _design(section: software.PluginSection, vehicle: Vehicle, name: str) -> Any:
    try:
        return section.plugin.design(section.options(), vehicle)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def frames(scenario: Scenario) -> Frames:
    def axes(aim: software.Aim) -> Quat:
        return Quat.from_axes(vector(aim.primary_axis).unit(), vector(aim.secondary_axis).unit())

    sun, site = scenario.guidance.sun, scenario.guidance.site
    return Frames(
        knows_orbit(scenario),
        Aim("sun", sun.secondary, axes(sun)) if sun else None,
        Aim("site", site.secondary, axes(site)) if site else None,
    )


def _guidance(scenario: Scenario, sizing: Sizing) -> Guidance:
    guidance, period = scenario.guidance, scenario.run.period_s
    wave, site = guidance.wave, guidance.site
    return Guidance(
        sizing,
        frames(scenario),
        Target(FRAMES.index(guidance.frame), guidance.attitude),
        _wave(wave, period) if wave else None,
        _planner(scenario, sizing),
        wave.feed_forward if wave else True,
        Site(site.latitude_deg, site.longitude_deg, site.altitude_m) if site else None,
    )


def _planner(scenario: Scenario, sizing: Sizing) -> Planner | None:
    asked, period, top_rate = scenario.guidance.planner, scenario.run.period_s, 0.8 * sizing.rate
    if asked:
        top_rate = min(top_rate, (asked.max_rate_deg_s or math.inf) * DEGREE)
        return Planner(period, sizing, top_rate, asked.share_percent / 100)
    # Coils alone follow a plan badly, since they lose an axis to the field.
    steerable = wheels_span(scenario) or scenario.thrusters or scenario.torquer
    if scenario.control and scenario.control.automatic and steerable:
        return Planner(period, sizing, authority.max_rate(scenario, sizing.rate), authority.SLEW_SHARE)
    return None


def _wave(wave: software.Wave, period: float) -> Wave:
    frequency = vector(wave.period_s).map(lambda seconds: 1 / seconds)
    return Wave.of(period, vector(wave.amplitude_deg, DEGREE), frequency)


def _formation(place: Place, period: float, sizing: Sizing) -> Formation:
    source = place.formation.acceleration
    filter_time = place.formation.filter_s if source == "filter" else None
    return Formation(
        period,
        sizing,
        place.follows,
        source == "model",
        place.number,
        place.neighbours,
        place.offset,
        filter_time,
    )
