"""The plots against time: which columns each one shows, and the limits drawn on it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.maths import DEGREE
from sil.environment.frames import Array
from sil.report.flown import Flown
from sil.report.page import number
from sil.report.thinning import Arrays, Rows, within
from sil.scenario.hardware import RPM

SOURCES = {
    "gravity": "gravity gradient",
    "aerodynamic": "aerodynamic",
    "solar": "solar pressure",
    "residual": "residual dipole",
    "magnet": "permanent magnet",
    "hysteresis": "hysteresis rods",
    "disturbance": "given torque",
}
_ROUNDING = 1e-6  # an estimate this good, in deg or deg/s, is a perfect sensor's, rounded for its packet


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    unit: str
    pattern: str  # of its columns' names; the group names the line
    log: bool = False
    steps: bool = False  # a command holds until the next
    factor: float = 1.0

    def lines(self, columns: Iterable[str]) -> dict[str, str]:
        """By column, the name of its line."""
        matches = filter(None, (re.fullmatch(self.pattern, column) for column in columns))
        return {match[0]: SOURCES.get(match[1], re.sub(r"(?<=\D)(?=\d)", " ", match[1])) for match in matches}


TORQUES = Panel("torques", "Disturbance torques", "N m", r"(?!wheel\d)(\w+)_torque_nm", log=True)
PANELS = (
    Panel("error", "Pointing error", "deg", "(error)_deg", log=True),
    Panel("sync", "Synchronisation error", "deg", "(sync)_error_deg", log=True),
    Panel("angles", "Attitude in the target's frame", "deg", "(roll|pitch|yaw)_deg"),
    Panel("rates", "Body rate", "deg/s", "w([xyz]|norm)_rad_s", factor=1 / DEGREE),
    Panel("wheel_speed", "Wheel speed", "rad/s", r"(wheel\d+)_rad_s"),
    Panel("wheel_torque", "Wheel torque command", "N m", r"(wheel\d+)_torque_nm", steps=True),
    Panel("coils", "Coil dipole command", "A m²", "dipole_([xyz])_am2", steps=True),
    Panel("each_coil", "Command to each coil", "A m²", r"(coil\d+)_am2", steps=True),
    Panel("torquer", "Torquer command", "N m", "torque_([xyz])_nm", steps=True),
    Panel("thrusters", "Thruster duty", "0 to 1 in each lane", r"(thruster\d+)_duty", steps=True),
    Panel("impulse", "Thruster impulse spent", "N s", "(impulse)_ns"),
    Panel("estimate", "Attitude estimation error", "deg", "(estimate)_error_deg", log=True),
    Panel("rate_estimate", "Rate estimation error", "deg/s", "(rate)_error_deg_s", log=True),
    Panel("sun", "Angle from the panels to the Sun", "deg", "(sun)_angle_deg"),
    Panel("field", "Angle from the magnet to the field", "deg", "(field)_angle_deg"),
    Panel("spin", "Angle from the spin axis to its target", "deg", "(spin_axis)_error_deg"),
    Panel("spin_rate", "Rate about the spin axis", "rpm", "(spin)_rad_s", factor=1 / RPM),
    Panel("bending", "Bending of the flexible modes", "deg", r"(bend\d+)_deg"),
    TORQUES,
)

# By a requirement's quantity: its panel, and the factor to that panel's unit.
_JUDGED = {
    "error_deg": ("error", 1.0),
    "settling_s": ("error", 1.0),
    "sync_error_deg": ("sync", 1.0),
    "estimate_error_deg": ("estimate", 1.0),
    "sun_angle_deg": ("sun", 1.0),
    "field_angle_deg": ("field", 1.0),
    "spin_axis_error_deg": ("spin", 1.0),
    "rate_deg_s": ("rates", 1.0),
    "wheel_speed_rad_s": ("wheel_speed", 1.0),
    "wheel_speed_rpm": ("wheel_speed", RPM),
    "impulse_ns": ("impulse", 1.0),
}


def panel_of(quantity: str) -> str | None:
    return _JUDGED.get(quantity, (None,))[0]


def plotted(columns: Iterable[str]) -> list[str]:
    return [column for column in columns if any(panel.lines([column]) for panel in PANELS)]


def draw_panels(series: dict[str, tuple[Rows, Array]], flown: Flown, arrays: Arrays) -> list[dict[str, Any]]:
    """Those panels that have something to show, led by what the spacecraft aims at."""
    drawn, idle = [], _meaningless(flown)
    for panel in sorted(PANELS, key=lambda each: not each.key.startswith(flown.aim)):
        names = panel.lines(series)
        peaks = [float(np.nan_to_num(np.abs(series[column][1])).max()) for column in names]
        if not names or panel.key in idle or ("estimate" in panel.key and max(peaks) < _ROUNDING):
            continue
        bounds = flown.limits(panel.key, len(names))
        lines = [
            [name, arrays.add_rows(series[column][0]), arrays.add(series[column][1] * panel.factor)]
            for column, name in names.items()
        ]
        note = _note(list(names.values()), peaks, bounds)
        drawn.append({"key": panel.key, "lines": lines, "bounds": bounds, "note": note})
    return drawn


def _meaningless(flown: Flown) -> set[str]:
    """The panels of a target that nothing aims at, and of an estimate that nothing makes."""
    keys = set() if flown.aim == "error" else {"error", "angles"}
    unaided = flown.value("estimator", "kind") == "measured" and not flown.has("software")
    if unaided and not flown.value("sensors", "star_tracker"):
        keys |= {"estimate"} if flown.value("sensors", "gyro") else {"estimate", "rate_estimate"}
    judged = {panel_of(asked["quantity"]) for asked in flown.listed("requirements")}
    return keys - judged


def _note(names: list[str], peaks: list[float], bounds: tuple[float, ...]) -> str:
    if not bounds:
        return ""
    peak, bound, name = max(zip(peaks, bounds, names, strict=True), key=lambda each: each[0] / each[1])
    return f"{name} reaches {number(100 * peak / bound, 3)}% of its limit of {number(bound)}"


def draw_limits(verdicts: list[dict[str, Any]], flown: Flown, most_bytes: int) -> list[dict[str, Any]]:
    """The requirements that can be drawn on a panel, the failed ones first."""
    return within(_limits(verdicts, flown), most_bytes)


def _limits(verdicts: list[dict[str, Any]], flown: Flown) -> Iterator[dict[str, Any]]:
    for place, verdict in sorted(enumerate(verdicts), key=lambda pair: pair[1]["passed"]):
        if verdict["quantity"] in _JUDGED:
            panel, factor = _JUDGED[verdict["quantity"]]
            asked, measured = flown.requirement(place), verdict["measured"]
            level, start_s = verdict["limit"] * factor, asked.after_s
            if asked.quantity == "settling_s":  # within the threshold from its deadline on
                level, start_s = asked.threshold_deg or 1.0, asked.after_s + verdict["limit"]
            yield {
                "panel": panel,
                "name": verdict["name"],
                "passed": verdict["passed"] if measured is not None else None,
                "limit": level,
                "window": [start_s, asked.before_s],
                "mode": asked.in_mode,
                "sunlit": asked.in_sunlight,
                "worst": None if verdict["at_s"] is None else [verdict["at_s"], measured * factor],
            }
