"""What a report needs of the stored scenario. It is read as plain tables, since loading it would run a user's law."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from protocol.errors import InputError
from sil.scenario.base import each
from sil.scenario.hardware import RPM, Wheels
from sil.scenario.script import Requirement

Table = dict[str, Any]

# By panel: the section and key of its limit, and the factor to the unit of its columns.
_LIMITS = {
    "wheel_speed": ("wheels", "max_speed_rpm", RPM),
    "wheel_torque": ("wheels", "max_torque_nm", 1.0),
    "coils": ("coils", "max_dipole_am2", 1.0),
    "each_coil": ("coils", "max_dipole_am2", 1.0),
    "torquer": ("torquer", "max_torque_nm", 1.0),
}


@dataclass(frozen=True)
class Flown:
    """One spacecraft: the common sections, and its own if it is a member."""

    common: Table
    own: Table

    def value(self, section: str, key: str, default: Any = None) -> Any:
        return (self.common.get(section, {}) | self.own.get(section, {})).get(key, default)

    def has(self, section: str) -> bool:
        return section in self.common or section in self.own

    @property
    def aim(self) -> str:
        """The panel of the angle that it tries to keep small. Without a law, its target attitude means nothing."""
        judged = {asked["quantity"] for asked in self.listed("requirements")} & {"error_deg", "settling_s"}
        if judged or self.has("control") or self.has("software"):
            return "error"
        if self.has("spin"):
            return "spin"
        if any(self.value("spacecraft", "magnet_am2", ())):
            return "field"
        return "sun" if self.value("sensors", "sun_sensors") else "error"

    def listed(self, name: str) -> list[Table]:
        return [*self.common.get(name, []), *self.own.get(name, [])]

    def requirement(self, place: int) -> Requirement:
        """A summary's verdicts come in the order of the requirements."""
        common = self.common.get("requirements", [])
        return Requirement(
            **(common[place] if place < len(common) else self.own["requirements"][place - len(common)])
        )

    def limits(self, panel: str, count: int) -> tuple[float, ...]:
        """The limit of each of a panel's devices, if they have one."""
        if panel not in _LIMITS or (panel == "coils" and self.value("coils", "axes")):
            return ()
        section, key, factor = _LIMITS[panel]
        default = Wheels.model_fields[key].default if key == "max_speed_rpm" else None
        return each(self.value(section, key, default), count, factor)


def read_scenario(path: Path) -> tuple[str, list[Flown]]:
    """Its text, and its spacecraft in the order of their folders."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        common = tomllib.loads(text)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. A report needs the whole run folder."
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Fly the scenario again.") from error
    members = [Flown(common, own) for own in common.get("members", ()) for _ in range(own.get("count", 1))]
    return text, members or [Flown(common, {})]
