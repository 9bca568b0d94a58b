"""Rough sizes of the disturbance torques, for designs and warnings."""

import math
from dataclasses import dataclass

from fsw.core.earth import MU_M3_S2
from sil.scenario.model import Scenario
from sil.setup.sizing import agility

_DRAG_PA, _SUNLIGHT_PA = 3e-5, 5e-6  # typical at 500 km
_FIELD_T = 4e-5


@dataclass(frozen=True)
class DisturbanceSizes:
    """In N m."""

    unmodelled: float  # the given torque, drag and sunlight, of which the flight software has no model
    magnetic: float  # of the residual dipole
    gravity: float  # at the worst attitude

    @property
    def total(self) -> float:
        return self.unmodelled + self.magnetic + self.gravity


def disturbance_sizes(scenario: Scenario) -> DisturbanceSizes:
    craft, environment, agile = scenario.spacecraft, scenario.environment, agility(scenario)
    given = environment.torque
    torque = math.hypot(*given.constant_nm) + math.hypot(*given.sine_nm) if given else 0.0
    pressure = _DRAG_PA * environment.aerodynamic + _SUNLIGHT_PA * environment.solar_pressure
    area = sum(area for area, _, _ in craft.surfaces()) / 4  # the mean that a convex body shows
    gradient = 0.0
    if environment.gravity_gradient and scenario.orbit:
        gradient = 3 * MU_M3_S2 / scenario.orbit.path(scenario.epoch).perigee_m ** 3
    return DisturbanceSizes(
        torque + pressure * area * (math.hypot(*craft.centre_of_mass_m) + 0.01 * math.sqrt(area)),
        math.hypot(*craft.residual_dipole_am2 or ()) * _FIELD_T,
        0.5 * gradient * (agile.heaviest - agile.lightest),
    )
