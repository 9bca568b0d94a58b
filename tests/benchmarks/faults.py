"""How well faults are found, and how seldom they are imagined: python -m tests.benchmarks.faults"""

import numpy as np

import polhode
from tests.benchmarks import fleet

MAX_TORQUE_NM = 0.2
ROUTINE = ("mode_changed", "slew_started", "dump_started", "dump_ended")


def mismatches(rng):
    """Friction up to twice what the software was told, a late and noisy tachometer, and a wrong inertia."""
    friction = MAX_TORQUE_NM * rng.uniform(0.002, 0.02)
    return {
        "wheels.coulomb_friction_nm": friction,
        "belief.wheels.coulomb_friction_nm": friction * rng.uniform(0.5, 1.5),
        "sensors.tachometer.noise_rad_s": rng.choice([0.05, 0.5]),
        "sensors.tachometer.delay_s": rng.choice([0.0, 0.2]),
        "belief.sensors.tachometer.delay_s": 0,
        "belief.spacecraft.inertia_kg_m2": (np.array([4, 4, 3]) * rng.uniform(0.85, 1.15)).tolist(),
        "control": {"law": "auto"},
    }


def death_and_slew(rng, wheels, earliest, latest):
    wheel, death = int(rng.integers(1, wheels + 1)), float(rng.uniform(earliest, latest))
    angles = " ".join(map(str, rng.uniform(-60, 60, 3)))
    return {
        "faults": [{"at_s": death, "device": f"wheel{wheel}", "kind": "dead"}],
        "commands": [{"at_s": death + rng.uniform(0, 60), "send": f"point_euler orbit {angles}"}],
    }


def isolation(result, fault, real_nm, rows=1):
    """The time from the dead wheel's first real command, as a mean over `rows`, to its isolation; and other alarms."""
    events = reversed(result.summary["events"])
    alarms = {event["name"]: event["t_s"] for event in events if event["name"] not in ROUTINE}
    isolated = alarms.pop(f"{fault['device']}_failed", np.inf)
    command = np.convolve(result[f"{fault['device']}_torque_nm"], np.ones(rows) / rows, "same")
    asked = result.t_s[(result.t_s >= fault["at_s"]) & (np.abs(command) > real_nm)]
    found = fault["at_s"] <= isolated < np.inf
    return isolated - min([*asked[:1], isolated]) if found else np.inf, list(alarms)


def wheel_failure(seed, mismatched=False):
    """A random wheel dies at a random time, and a random slew follows.

    Gives the time from its first real command to its isolation, the error at the end, and any other alarms.
    A real command is 1% of the limit, or 10% with mismatches, whose friction and noise can hide nearly as much.
    """
    rng = np.random.default_rng(seed)
    changes = {"run.duration_s": 500, "run.log_period_s": 0.1} | death_and_slew(rng, 4, 0, 300)
    result = polhode.run("wheel-failure", changes | (mismatches(rng) if mismatched else {}), seed=seed)
    delay, others = isolation(result, changes["faults"][0], MAX_TORQUE_NM * (0.1 if mismatched else 0.01))
    return delay, result["error_deg"][result.t_s >= 450].max(), others


def wheel_failure_in_the_fleet(kind, seed):
    """The same on a satellite of the fleet, which starts on target with a star tracker.

    A real command is 15% of the limit through a second, since a cheap gyro's noise reaches that in single cycles.
    """
    satellite = fleet.KINDS[kind](seed)
    satellite.run["duration_s"] = 600
    wheels = 3 if satellite.keys["wheels.axes"] == "orthogonal" else 4
    changes = death_and_slew(satellite.rng, wheels, 300, 400) | {
        "run.log_period_s": satellite.period,
        "initial": {"mode": "point", "frame": "orbit", "euler_deg": [0, 0, 0], "rate_deg_s": [0, 0, 0]},
        "sensors.star_tracker.noise_arcsec": [6, 6, 40],
        "requirements": [],
    }
    result, second = satellite.fly(changes), round(1 / satellite.period)
    return isolation(result, changes["faults"][0], 0.15 * satellite.wheel[0], second)


def one_of_three_wheels(seed):
    """One dies in the third orbit. Gives the largest error after that, and whether the last two orbits are flown."""
    satellite = fleet.wheels(seed)
    satellite.must_hold("point", quantity="error_deg", below=15, percentile=95)
    fault = {
        "at_s": satellite.rng.uniform(2, 3) * fleet.ORBIT_S,
        "device": f"wheel{seed % 3 + 1}",
        "kind": "dead",
    }
    result = satellite.fly({"wheels.axes": "orthogonal", "faults": [fault], "run.log_period_s": 10})
    return result["error_deg"][result.t_s > fault["at_s"]].max(), result.passed


def false_alarms(example, orbits):
    changes = {
        "run.duration_s": 5800 * orbits,
        "run.log_period_s": 1000,
        "run.housekeeping_period_s": 0,
        "faults": [],
    }
    counts = polhode.run(example, changes).summary["event_counts"]
    return {name: count for name, count in counts.items() if name not in ROUTINE}


if __name__ == "__main__":
    for mismatched in (False, True):
        delays, errors, others = zip(*(wheel_failure(seed, mismatched) for seed in range(100)), strict=True)
        good = sum(d < 5 and e < 0.1 and not o for d, e, o in zip(delays, errors, others, strict=True))
        print(
            f"- Wheel failures{' with mismatches' * mismatched}: {good} of 100 isolated in time, and pointing"
        )
        print(
            f"  Longest time to isolate: {max(delays):.1f} s; largest error at the end: {max(errors):.4f} deg"
        )
    for kind in ("wheels", "imager"):
        delays, others = zip(*(wheel_failure_in_the_fleet(kind, seed) for seed in range(100)), strict=True)
        good = sum(delay < 5 and not other for delay, other in zip(delays, others, strict=True))
        print(
            f"- In the fleet's `{kind}`: {good} of 100 isolated in time, the last after {max(delays):.1f} s"
        )
    swings, flown = np.transpose([one_of_three_wheels(seed) for seed in range(90)])
    print(
        f"- One of three wheels: {flown.sum():.0f} of 90 point within 15 deg; {(swings > 30).sum()} swing past 30 deg"
    )
    for name in ("wheel-failure", "mission", "cubesat-3u"):
        print(f"- False alarms in 100 fault-free orbits of `{name}`: {false_alarms(name, 100) or 'none'}")
