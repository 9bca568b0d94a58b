"""What a reviewer would ask of the pointing loop: its margins, and the error that friction leaves."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np

from fsw.cycle import Flight
from fsw.maths import DEGREE
from sil.analysis.loop import Loop, linear_loop, longest_period
from sil.analysis.margins import AXES, Margin, margins, open_loop
from sil.run.satellite import prepare_software
from sil.scenario.members import members_of
from sil.scenario.model import Scenario

_LEAST_GAIN_DB, _LEAST_PHASE_DEG = 6.0, 30.0
_FRICTION_DEG = 0.1  # a standing error worth a warning, where no requirement says what is
_STEADY_RAD_S = 1e-6


def has_loop(flight: Flight) -> bool:
    """A law on the coils alone changes with the field, so it has no margins."""
    return flight.control is not None and not flight.control.magnetic


def loop_report(scenario: Scenario) -> dict[str, Any] | None:
    """The margins and the open loop's response; in a formation, of the member with the least phase margin."""
    if scenario.software:  # nothing is known of its law
        return None
    crafts = {id(craft.scenario): craft for craft in reversed(members_of(scenario))}.values()
    flights = [(craft, prepare_software(craft).flight) for craft in crafts]
    loops = [
        (craft.name, linear_loop(craft.scenario, flight)) for craft, flight in flights if has_loop(flight)
    ]
    if not loops:
        return None
    name, loop, found = min(
        ((name, loop, margins(loop)) for name, loop in loops),
        key=lambda member: min(each.phase_deg or 180.0 for each in member[2].values()),
    )
    frequencies, responses = open_loop(loop)
    gains, phases = 20 * np.log10(np.abs(responses) + 1e-30), np.angle(1j * responses, deg=True) - 90
    return {
        "member": name or None,
        "margins": {axis: asdict(margin) for axis, margin in found.items()},
        "frequency_rad_s": [float(f"{each:.6g}") for each in frequencies],
        "gain_db": dict(zip(AXES, gains.T.round(2).tolist(), strict=True)),
        "phase_deg": dict(zip(AXES, phases.T.round(2).tolist(), strict=True)),
    }


def loop_warnings(scenario: Scenario, flight: Flight) -> Iterator[str]:
    if not has_loop(flight) or (flight.control and flight.control.mutual):  # a formation is judged as a whole
        return
    loop = linear_loop(scenario, flight)
    found = margins(loop)
    if not all(margin.stable for margin in found.values()):
        yield _instability(scenario, flight, [axis for axis, margin in found.items() if not margin.stable])
        return
    if thin := {axis: margin for axis, margin in found.items() if _is_thin(margin)}:
        listed = "; ".join(f"about {axis}, {in_words(asdict(margin))}" for axis, margin in thin.items())
        yield (
            f"control: the margins are below {_LEAST_GAIN_DB:g} dB or {_LEAST_PHASE_DEG:g} deg: {listed}. "
            "The report's Bode plot shows where."
        )
    yield from _friction(scenario, flight, loop)


def in_words(margin: dict[str, Any]) -> str:
    gain, phase = margin["gain_db"], margin["phase_deg"]
    words = "no limit on the gain" if gain is None else f"{gain:.1f} dB"
    if phase is None:
        return f"{words} and no crossover"
    return f"{words} and {phase:.0f} deg at {margin['crossover_rad_s']:.3g} rad/s"


def _is_thin(margin: Margin) -> bool:
    pairs = (margin.gain_db, _LEAST_GAIN_DB), (margin.phase_deg, _LEAST_PHASE_DEG)
    return any(value is not None and value < least for value, least in pairs)


def _instability(scenario: Scenario, flight: Flight, axes: list[str]) -> str:
    assert flight.control
    about = f"control: the loop is unstable about {' and '.join(axes)}"
    if scenario.spacecraft.flexible_modes:
        rigid = scenario.model_copy(
            update={"spacecraft": scenario.spacecraft.model_copy(update={"flexible_modes": []})}
        )
        if not any(linear_loop(rigid, flight).unstable_axes()):
            return f'{about}: it drives a flexible mode. Lower the gains, or choose law = "auto".'
    # Only without memory do a law and an estimator stay the same at another period.
    if flight.control.memory() is not None or not scenario.sensors.gyro:
        return f"{about}. Lower the gains, or shorten the period and the delays."
    longest = longest_period(scenario, flight, flight.period)
    if longest is None:
        return "control: these gains do not hold the target at any period. Check their signs."
    return (
        f"run.period_s = {flight.period:g} is too long for the law's gains: the sampled loop is unstable above "
        f"{longest:.3g} s. Shorten the period, or lower the gains."
    )


def _friction(scenario: Scenario, flight: Flight, loop: Loop) -> Iterator[str]:
    """The law must hold an error to overcome it, whichever way each wheel turns."""
    if not (scenario.wheels and (friction := scenario.wheels.friction())):
        return
    torques = np.array(list(map(list, scenario.wheels.directions))).T * friction[2]
    ways = np.array(list(product((1.0, -1.0), repeat=scenario.wheels.count))).T
    yielding = loop.states(np.array([_STEADY_RAD_S]))[0, :3]
    error = float(np.linalg.norm(yielding @ torques @ ways, axis=0).max()) / DEGREE
    asked = [each.below for each in scenario.requirements if each.quantity == "error_deg" and each.below]
    if error > min(asked, default=_FRICTION_DEG):
        size = f"of up to {error:.3g} deg" if error < 60 else "that the law cannot take up"
        yield (
            f"the wheels' friction leaves a standing error {size}, since the law has no integral action. "
            'Raise its stiffness, or choose law = "auto".'
        )
