"""All that does not depend on attitude, sampled on a coarse grid and turned into cubics for the loop.

With knots 5 s apart the cubics miss a low orbit by under a millimetre and its field by under 0.01 nT.
"""

import math

import numpy as np

from fsw.core.earth import ASTRONOMICAL_UNIT_M, EARTH_RATE_RAD_S, MU_M3_S2
from protocol.timecode import to_milliseconds
from sil.environment import albedo, field, sun
from sil.environment.frames import Array, earth_to_inertial, length, orbit_frames, rotate_back
from sil.scenario.model import Scenario

_KNOT_S = 5.0
_BLOCK = 2048  # knots worked out at a time
_BLOCKS_KEPT = 4

_blocks: dict[str, Array] = {}


def uses_sun(scenario: Scenario) -> bool:
    guidance = scenario.guidance
    asked = any(
        each.quantity == "sun_angle_deg" or each.in_sunlight is not None for each in scenario.requirements
    )
    seen = any(sensor.feels_sun for sensor in scenario.sensors.listed().values())
    return bool(asked or seen or guidance.sun or guidance.site or scenario.environment.solar_pressure)


class Table:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._epoch, self._sunlit = scenario.epoch, uses_sun(scenario)
        self._orbit = scenario.orbit.path(self._epoch) if scenario.orbit else None
        self._earthlit = scenario.environment.albedo and scenario.sensors.sun_sensors is not None
        self._earth_fixed = bool(scenario.sensors.gnss and scenario.sensors.gnss.earth_fixed)
        torque, run = scenario.environment.torque, scenario.run
        spacing = min(_KNOT_S, torque.period_s / 50) if torque and torque.period_s else _KNOT_S
        self.knot_cycles = max(1, int(spacing / run.period_s + 1e-9))
        self._intervals = run.cycles // self.knot_cycles + 1
        self._first, self._block = 0, np.empty((0, 0))

    @property
    def widths(self) -> dict[str, int]:
        """The quantities in the order of the table's columns, and how many numbers each has."""
        environment, orbit = self._scenario.environment, self._orbit is not None
        present = {
            "position": 3 * orbit,
            "velocity": 3 * orbit,
            "orbit_frame": 4 * orbit,
            **({"position_earth": 3, "velocity_earth": 3, "utc": 1} if self._earth_fixed else {}),
            "tide": 3 * environment.gravity_gradient,  # the vertical times the root of 3 mu / r^3
            "field": 3 * (environment.magnetic_field != "none"),
            "sun": 3 * self._sunlit,  # a unit vector
            "shadow": int(self._sunlit and orbit),
            "solar_flux": int(environment.solar_pressure),  # against that at one astronomical unit
            "earthshine": 3 * albedo.SECTORS * self._earthlit,
            "wind": 3 * environment.aerodynamic,  # the spacecraft's velocity through the air
            "density": int(environment.aerodynamic),
            "torque": 3 * (environment.torque is not None),
        }
        return {name: width for name, width in present.items() if width}

    def covering(self, first_cycle: int, cycles: int) -> Array:
        """A row of cubic coefficients for each interval, starting with the one that holds `first_cycle`."""
        first, last = first_cycle // self.knot_cycles, (first_cycle + cycles - 1) // self.knot_cycles
        if not self._first <= first <= last < self._first + len(self._block):
            end = max(last + 1, min(first + _BLOCK, self._intervals))
            self._first, self._block = first, self._shared_cubics(first, end)
        return self._block[first - self._first :]

    def _shared_cubics(self, first: int, end: int) -> Array:
        """A campaign's runs often share their orbit and environment."""
        scenario = self._scenario
        key = repr(
            (
                scenario.orbit,
                scenario.environment,
                self._epoch,
                scenario.run.period_s,
                self.widths,
                first,
                end,
            )
        )
        if (block := _blocks.get(key)) is None:
            if len(_blocks) >= _BLOCKS_KEPT:
                _blocks.clear()
            block = _blocks[key] = self._cubics(first, end)
        return block

    def _cubics(self, first: int, end: int) -> Array:
        """The cubic through each interval's two knots and their outer neighbours, in the share of it gone by."""
        if not self.widths:
            return np.zeros((end - first, 0))
        values = self.sample(
            np.arange(first - 1, end + 2, dtype=np.float64) * (self.knot_cycles * self._scenario.run.period_s)
        )
        knots = np.column_stack([values[name] for name in self.widths])
        before, start, finish, after = knots[:-3], knots[1:-2], knots[2:-1], knots[3:]
        square = (before + finish) / 2 - start
        cube = (after - before) / 6 + (start - finish) / 2
        return np.hstack([start, finish - start - square - cube, square, cube])

    def sample(self, seconds: Array) -> dict[str, Array]:
        environment = self._scenario.environment
        values: dict[str, Array] = {}
        position = np.zeros((len(seconds), 3))
        if self._orbit:
            position, velocity = self._orbit.states(seconds)
            values |= {
                "position": position,
                "velocity": velocity,
                "orbit_frame": orbit_frames(position, velocity),
            }
            values |= self._as_received(position, velocity, seconds) if self._earth_fixed else {}
        if environment.gravity_gradient:
            radius = length(position)
            values["tide"] = position * (np.sqrt(3 * MU_M3_S2 / radius) / (radius * radius))[:, None]
        if environment.magnetic_field == "dipole":
            values["field"] = field.dipole_field(position, seconds)
        if environment.magnetic_field == "igrf":
            values["field"] = field.igrf_field(position, self._epoch, seconds)
        if self._sunlit:
            values |= self._sun(position, seconds)
        if environment.aerodynamic:
            values |= self._air(position, values["velocity"], seconds)
        if self._earthlit:
            reflectance = environment.reflectance_percent / 100
            values["earthshine"] = albedo.earthshine(position, values["velocity"], values["sun"], reflectance)
        if torque := environment.torque:
            rate = (
                math.tau / torque.period_s
                if torque.period_s
                else self._orbit.mean_motion
                if self._orbit
                else 0.0
            )
            values["torque"] = np.array(torque.constant_nm) + np.sin(rate * seconds)[:, None] * torque.sine_nm
        return values

    def _sun(self, position: Array, seconds: Array) -> dict[str, Array]:
        place = sun.sun_position(self._epoch, seconds)
        distance = length(place - position)
        values = {
            "sun": (place - position) / distance[:, None],
            "solar_flux": (ASTRONOMICAL_UNIT_M / distance) ** 2,
        }
        return values | ({"shadow": sun.shadow_depth(position, place)} if self._orbit else {})

    def _as_received(self, position: Array, velocity: Array, seconds: Array) -> dict[str, Array]:
        """In Earth-fixed axes, with UTC in milliseconds since 1958."""
        axes = earth_to_inertial(self._epoch, seconds)
        position = rotate_back(axes, position)
        return {
            "position_earth": position,
            "velocity_earth": rotate_back(axes, velocity) - np.cross([0.0, 0.0, EARTH_RATE_RAD_S], position),
            "utc": to_milliseconds(self._epoch) + 1e3 * seconds,
        }

    def _air(self, position: Array, velocity: Array, seconds: Array) -> dict[str, Array]:
        from sil.environment.atmosphere import density

        environment = self._scenario.environment
        air = EARTH_RATE_RAD_S * np.column_stack([-position[:, 1], position[:, 0], np.zeros(len(seconds))])
        return {
            "wind": velocity - air,
            "density": density(position, self._epoch, seconds, environment.f107, environment.ap),
        }
