"""When the example `passive` settles, in the plant and in an independent integrator: python -m tests.benchmarks.passive

The starts differ by a thousandth of a degree. It takes some six minutes.
"""

import ctypes
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation

import polhode
from sil.environment.field import igrf_field
from tests.scenarios import columns

DAY_S, DAYS, LOG_S, SPACING_S = 86400, 14, 120, 5
STARTS = 128  # as in passive.c
LIMIT_DEG = 15
ROWS_A_DAY = DAY_S // LOG_S


def first_turns(seed, count):
    return Rotation.from_rotvec(np.random.default_rng(seed).normal(0, 1e-3, (count, 3)), degrees=True)


def observed(scenario, rates, field):
    """The magnet's angle to the field, and the momentum about the field over the least that can hold a cone."""
    light, middle, heavy = np.diag(scenario.spacecraft.inertia.rows())
    strength = np.linalg.norm(field, axis=1)
    about_field = (rates * [light, middle, heavy] * field).sum(axis=1) / strength
    least = light * np.sqrt(scenario.spacecraft.magnet_am2[0] * strength / (heavy - light))
    return np.degrees(np.arccos(np.clip(field[:, 0] / strength, -1, 1))), about_field / least


def in_the_plant(scenario, count):
    runs = []
    for x, y, z, w in first_turns(0, count).as_quat():
        result = polhode.run(
            "passive", {"run.duration_s": DAYS * DAY_S, "initial.quaternion_wxyz": [w, x, y, z]}
        )
        runs.append(
            observed(scenario, *(columns(result, name, "xyz") for name in ("w{}_rad_s", "field_{}_t")))
        )
    return np.transpose(runs, (1, 2, 0))


def independently(scenario, library, steps_a_second):
    seconds = np.arange(0.0, DAYS * DAY_S + 2 * LOG_S, SPACING_S)
    position, _ = scenario.orbit.path(scenario.epoch).states(seconds)
    places = np.hstack([igrf_field(position, scenario.epoch, seconds), position])
    craft, (rods, _) = scenario.spacecraft, scenario.spacecraft.hysteresis_rods
    loop = rods.coercivity_a_m, rods.remanence_t, rods.saturation_t, rods.volume_m3
    figures = np.array([*np.diag(craft.inertia.rows()), craft.magnet_am2[0], *loop, SPACING_S])
    states = np.empty((7, STARTS))
    states[:4] = np.roll(first_turns(steps_a_second, STARTS).as_quat(), 1, axis=1).T
    states[4:] = np.array(scenario.initial.rate_rad_s)[:, None]
    rows, step = [], ctypes.c_double(1 / steps_a_second)
    for t in range(0, DAYS * DAY_S + 1, LOG_S):
        states[:4] /= np.linalg.norm(states[:4], axis=0)
        field = Rotation.from_quat(states[[1, 2, 3, 0]].T).inv().apply(places[t // SPACING_S, :3])
        rows.append(observed(scenario, states[4:].T, field))
        arrays = figures.ctypes, places.ctypes, states.ctypes
        library.advance(*arrays, ctypes.c_double(t), step, LOG_S * steps_a_second)
    return np.transpose(rows, (1, 0, 2))


def row(name, angles, momenta):
    """Each has a row for each time, and a column for each start."""
    settled = np.array([np.flatnonzero(each > LIMIT_DEG)[-1] + 1 for each in angles.T]) / ROWS_A_DAY
    passed = np.percentile(angles[10 * ROWS_A_DAY : 11 * ROWS_A_DAY + 1], 90, axis=0) < LIMIT_DEG
    left = np.abs(momenta[5 * ROWS_A_DAY : 5 * ROWS_A_DAY + ROWS_A_DAY // 4].mean(axis=0))
    days = "{:.1f}, {:.1f}, {:.1f}".format(*np.percentile(settled, [0, 50, 100]))
    share = f"{passed.sum()} of {len(passed)}"
    print(f"| {name} | {days} | {share} | {np.corrcoef(left, settled)[0, 1]:.2f} |", flush=True)


def main():
    scenario = polhode.load("passive")
    print(
        "| Integrator | Days to settle: least, median, most | Within 15 deg for 90% of the 11th day | ",
        end="",
    )
    print("Correlation of the days with the momentum about the field after five |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".c"), Path(folder) / "passive.so"
        flags = "-O3", "-march=native", "-ffast-math", "-fPIC"
        subprocess.run(["cc", *flags, "-c", source, "-o", built.with_suffix(".o")], check=True)
        subprocess.run(["cc", "-shared", built.with_suffix(".o"), "-o", built, "-lm"], check=True)
        for steps in (1, 4, 16):
            row(f"Independent, steps of {1 / steps:g} s", *independently(scenario, ctypes.CDLL(built), steps))
    row("The plant", *in_the_plant(scenario, 48))


if __name__ == "__main__":
    main()
