"""One pass over a spacecraft's states.csv, for all that the report draws from it."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from protocol.errors import InputError
from sil.environment.frames import Array
from sil.report.flown import Flown
from sil.report.panels import TORQUES, draw_panels, plotted
from sil.report.slews import Slews, error_quaternions
from sil.report.thinning import Arrays, Envelope, Sampler, Spans, bucket_width
from sil.results.arrays import States, read_states
from sil.results.folder import LABELLED
from sil.scenario.base import vector

_MOST_POINTS = 8192  # of a line: a browser still zooms quickly
_ROWS_AT_A_TIME = 4096
_POINT_BYTES = 8  # a row number and a value, in base64
_OTHER_BYTES = 80  # for each point of a line: an attitude, a point of a slew, and a share of the timeline


@dataclass(frozen=True)
class Extent:
    columns: list[str]
    rows: int

    @staticmethod
    def of(path: Path) -> "Extent":
        try:
            with path.open("rb") as file:
                columns = file.readline().decode("utf-8-sig", "replace").strip().split(",")
                return Extent(
                    columns, sum(block.count(b"\n") for block in iter(partial(file.read, 2**20), b""))
                )
        except OSError as error:
            raise InputError(
                f"cannot read {path}: {error.strerror}. A report needs the whole run folder."
            ) from error


def read_history(
    path: Path, events: list[dict[str, Any]], flown: Flown, arrays: Arrays, most_bytes: int
) -> dict[str, Any] | None:
    """What the page draws of one spacecraft, with its arrays in `most_bytes`. None if nothing was logged."""
    extent = Extent.of(path)
    if not extent.rows:
        return None
    # A requirement on the rate is about its norm, which is not logged.
    with_norm = any(asked["quantity"] == "rate_deg_s" for asked in flown.listed("requirements"))
    columns = plotted(extent.columns) + ["wnorm_rad_s"] * with_norm + ["spin_rad_s"] * flown.has("spin")
    spin_axis = np.array(list(vector(flown.value("spin", "axis", 1.0)).unit()))
    points = max(min(_MOST_POINTS, most_bytes // (_POINT_BYTES * len(columns) + _OTHER_BYTES)), 8)
    width = bucket_width(extent.rows, points)
    envelope, frames, slews = Envelope(columns, width), Sampler(points), Slews(events)
    timeline = _Timeline(points // 8)
    budget, rows, times = _Budget(TORQUES.lines(columns)), 0, np.empty(0)
    with np.errstate(all="ignore"):  # a diverged run's last rows
        for piece in read_states(path, width * math.ceil(_ROWS_AT_A_TIME / width)):
            rates = np.array([piece[f"w{axis}_rad_s"] for axis in "xyz"])
            piece["wnorm_rad_s"], piece["spin_rad_s"] = np.linalg.norm(rates, axis=0), spin_axis @ rates
            envelope.take(rows, piece)
            timeline.take(rows, piece)
            frames.take(_frames(rows, piece))
            slews.take(piece)
            budget.take(piece)
            rows += len(piece["t_s"])
            times = np.append(times[:2] if len(times) else piece["t_s"][:2], piece["t_s"][-1])
        return {
            "rows": rows,
            "width": width,
            "step": float(times[1] - times[0]),
            "end": float(times[-1]),
            "timeline": timeline.drawn(arrays),
            "panels": draw_panels(envelope.series(), flown, arrays),
            "budget": budget.drawn(rows),
            "slews": slews.drawn(points, arrays),
            "frames": _draw_frames(frames.rows(), extent.columns, flown.aim == "error", arrays),
        }


class _Timeline:
    """When each mode and dumping step held, and when the actuators were saturated or the Sun was hidden."""

    def __init__(self, most_spans: int) -> None:
        self._most = most_spans
        self._spans: dict[str, Spans] = {}

    def take(self, first_row: int, piece: States) -> None:
        holds = {name: piece["mode"] == name for name in LABELLED["mode"]}
        holds |= {name: piece["dump"] == name for name in LABELLED["dump"][1:]}
        holds["saturated"] = piece["saturated"] > 0
        if "sunlight" in piece:
            holds["eclipse"] = piece["sunlight"] < 1
        for name, flags in holds.items():
            if flags.any():
                self._spans.setdefault(name, Spans(self._most)).take(first_row, flags)

    def drawn(self, arrays: Arrays) -> dict[str, int]:
        return {name: arrays.add_rows(spans.edges) for name, spans in self._spans.items()}


class _Budget:
    def __init__(self, names: dict[str, str]) -> None:
        self._names = names
        self._sums, self._peaks = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)

    def take(self, piece: States) -> None:
        for column in self._names:
            self._sums[column] += float(np.nansum(piece[column]))
            self._peaks[column] = float(np.fmax.reduce(piece[column], initial=self._peaks[column]))

    def drawn(self, rows: int) -> list[dict[str, Any]]:
        return [
            {"source": name, "mean": self._sums[column] / rows, "peak": self._peaks[column]}
            for column, name in self._names.items()
        ]


def _frames(first_row: int, piece: States) -> Array:
    """For the attitude view: the row's number, the attitude, the error, then any of nadir and the Sun."""
    count = len(piece["t_s"])
    parts = [first_row + np.arange(count), *(piece[f"q{part}"] for part in "wxyz"), error_quaternions(piece)]
    if "x_m" in piece:
        position = np.column_stack([piece[f"{axis}_m"] for axis in "xyz"])
        parts.append(-position / np.linalg.norm(position, axis=1, keepdims=True))
    return np.column_stack(parts + [piece[f"sun_{axis}"] for axis in "xyz" if "sun_x" in piece])


def _draw_frames(frames: Array, columns: list[str], has_target: bool, arrays: Arrays) -> dict[str, int]:
    places = {"attitude": frames[:, 1:5]} | ({"error": frames[:, 5:9]} if has_target else {})
    places |= {"nadir": frames[:, 9:12]} if "x_m" in columns else {}
    places |= {"sun": frames[:, -3:]} if "sun_x" in columns else {}
    drawn = {name: arrays.add(np.round(values * 32767), "i2") for name, values in places.items()}
    return drawn | {"rows": arrays.add_rows(frames[:, 0].astype(np.int64))}
