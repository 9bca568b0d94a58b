"""The filters' consistency, and the 3U example over many releases. `python -m tests.benchmarks.estimators`."""

from itertools import product

import numpy as np

from tests.fsw.estimation.flights import CONSISTENCY_CASES, consistency, fly, released

SEEDS = range(50)
MOTIONS = {"Adrift": {"initial.mode": "standby"}, "Held by B-dot": {"modes.automatic": False}}


def ekf_table():
    print(
        "| Sensors | Engine | Within 3 sigma | R.m.s. error / sigma, x y z | The same of the bias | R.m.s. error |"
    )
    print("|---|---|---|---|---|---|")
    for name, case in CONSISTENCY_CASES.items():
        for engine in ("float64", "float32"):
            found = consistency(case, SEEDS, engine)
            ratios = " ".join(f"{ratio:.2f}" for ratio in found.ratios)
            bias = f"{found.bias_ratio:.2f}" if found.bias_ratio else ""
            print(
                f"| {name} | {engine} | {100 * found.within:.2f}% | {ratios} | {bias} | {found.error_deg:.3g} deg |",
                flush=True,
            )


def cubesat_table():
    print("\n| Estimator | Engine | Passed | Alarms | Pointing by | Worst in sunlight | Worst in eclipse |")
    print("|---|---|---|---|---|---|---|")
    for kind, engine in (
        *(("complementary", each) for each in ("float64", "float32", "fixed")),
        ("ekf", "float32"),
    ):
        rows = []
        for seed in SEEDS:
            overrides = released(seed) | {"estimator.kind": kind, "run.housekeeping_period_s": 0}
            flight = fly("cubesat-3u", overrides, engine=engine, seed=seed)
            result = flight.result
            began = result.t_s[result["mode"] != "point"].max()
            settled, lit = result.t_s > began + 150, result["sunlight"] == 1
            worst = (result["error_deg"][settled & where].max() for where in (lit, ~lit))
            rows.append((result.passed, len(flight.alarms), began, *worst))
        (passed, alarms), (began, in_sunlight, in_eclipse) = (
            np.sum(rows, axis=0)[:2],
            np.max(rows, axis=0)[2:],
        )
        print(
            f"| {kind} | {engine} | {passed:.0f} of {len(SEEDS)} | {alarms:.0f} | {began:.0f} s "
            f"| {in_sunlight:.1f} deg | {in_eclipse:.1f} deg |",
            flush=True,
        )


def field_alone_table():
    print(
        "\n| Estimator | Motion | Valid within six orbits | Median orbits until then | Worst error while valid |"
    )
    print("|---|---|---|---|---|")
    for kind, (motion, changes) in product(("complementary", "ekf", "gyroless"), MOTIONS.items()):
        flights = [
            fly("cubesat-3u", on_the_field_alone(kind, seed) | changes, seed=seed) for seed in range(30)
        ]
        found = [flight for flight in flights if flight.valid.any()]
        orbits = f"{np.median([each.t_s[each.valid][0] for each in found]) / 5740:.1f}" if found else ""
        worst = f"{max(each.error_deg[each.valid].max() for each in found):.0f} deg" if found else ""
        print(f"| {kind} | {motion} | {len(found)} of {len(flights)} | {orbits} | {worst} |", flush=True)


def on_the_field_alone(kind, seed):
    rng = np.random.default_rng(seed)
    return {
        "run": {"duration_s": 6 * 5740, "period_s": 0.5, "log_period_s": 50, "housekeeping_period_s": 50},
        "orbit": {
            "altitude_km": 550,
            "inclination_deg": rng.uniform(45, 100),
            "raan_deg": rng.uniform(0, 360),
        },
        "initial.euler_deg": rng.uniform(-180, 180, 3).tolist(),
        "initial.rate_deg_s": rng.normal(0, 0.05, 3).tolist(),
        "sensors.sun_sensors": None,
        "estimator.kind": kind,
        "requirements": [],
    } | ({"sensors.gyro": None} if kind == "gyroless" else {})


if __name__ == "__main__":
    ekf_table()
    cubesat_table()
    field_alone_table()
