"""Gain and phase margins, with the loop broken at one axis's torque while the other two stay closed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sil.analysis.loop import Loop
from sil.environment.frames import Array

AXES = "xyz"
_LOWEST_RAD_S = 1e-4
_A_DECADE = 30
_NEAR = np.geomspace(1e-4, 0.2, 30)  # shares of a resonance's frequency, to either side


@dataclass(frozen=True)
class Margin:
    """Each is the nearest, up or down, and is negative if the loop is unstable. None if there is no limit."""

    gain_db: float | None
    phase_deg: float | None
    crossover_rad_s: float | None
    stable: bool


def open_loop(loop: Loop) -> tuple[Array, Array]:
    """Frequencies in rad/s up to Nyquist's, and a column of the loop's response for each axis."""
    nyquist = math.pi / loop.period
    lowest = min(_LOWEST_RAD_S, 1e-4 * nyquist)
    grid = [np.geomspace(lowest, nyquist, round(_A_DECADE * math.log10(nyquist / lowest)))]
    for rate in loop.resonances:
        aliased = abs((rate + nyquist) % (2 * nyquist) - nyquist)
        grid += [aliased * (1 - _NEAR), aliased * (1 + _NEAR)]
    frequencies = np.array(sorted(set(np.concatenate(grid).clip(lowest, nyquist).tolist())))
    torques = np.einsum("an,fna->fa", loop.torque, loop.states(frequencies))
    return frequencies, -torques / np.where(torques == -1, 1e-16, 1 + torques)


def margins(loop: Loop) -> dict[str, Margin]:
    frequencies, responses = open_loop(loop)
    each = zip(AXES, responses.T, loop.unstable_axes(), strict=True)
    return {axis: _margin(frequencies, response, not unstable) for axis, response, unstable in each}


def _margin(frequencies: Array, response: Array, stable: bool) -> Margin:
    gain, phase = 20 * np.log10(np.abs(response) + 1e-300), np.angle(-response, deg=True)
    turned = np.unwrap(phase, period=360)

    # The phase wraps where the response is positive, which is no limit; at Nyquist's frequency it is real.
    facing = np.abs(np.diff(phase)) < 180
    gains = [abs(each) for each in _at_zeros(phase, gain, facing)]
    gains += [abs(gain[-1])] if abs(phase[-1]) < 1 else []
    phases = [abs((each + 180) % 360 - 180) for each in _at_zeros(gain, turned)]
    crossovers = np.exp(_at_zeros(gain, np.log(frequencies)))

    sign, gains = 1 if stable else -1, [each for each in gains if each < 120]
    return Margin(
        round(sign * float(min(gains)), 2) if gains else None,
        round(sign * float(min(phases)), 2) if phases else None,
        float(f"{crossovers[np.argmin(phases)]:.4g}") if phases else None,
        stable,
    )


def _at_zeros(crossing: Array, values: Array, allowed: NDArray[np.bool_] | bool = True) -> Array:
    """`values` wherever `crossing` changes its sign, interpolated."""
    before = np.flatnonzero((crossing[:-1] * crossing[1:] < 0) & allowed)
    share = crossing[before] / (crossing[before] - crossing[before + 1])
    return np.asarray(values[before] + share * (values[before + 1] - values[before]))
