"""The events of service 5: what each means, and when it is raised."""

from fsw.core.interface import FRAMES, IDLE, MODES
from fsw.core.monitors import Monitor, Response, Watch
from fsw.maths import Flag, negate, rarely, select
from fsw.state import FlightState
from protocol.dictionary import NO_EVENT, Event, Field, Outcome, Severity

_SEVERITIES: dict[Response, Severity] = {
    "reject": "low",
    "coast": "medium",
    "stop": "medium",
    "reallocate": "high",
    "detumble": "high",
    "safe": "high",
    "wait": "high",
}


def declared_events(monitors: dict[str, Monitor], dumps: bool, neighbours: int) -> tuple[Event, ...]:
    events = [
        Event("mode_changed", "info", "A new mode is in force", _labels("mode", MODES)),
        Event("slew_started", "info", "The law has begun to act on a target", _labels("frame", FRAMES)),
    ]
    if dumps:
        events.append(Event("dump_started", "info", "Momentum dumping has begun"))
        events.append(Event("dump_ended", "info", "Momentum dumping is over"))
    numbered = [(1, event) for event in events]  # each with the release that added it
    numbered += [
        (each.since, Event(name, _SEVERITIES[each.response], each.description))
        for name, each in monitors.items()
    ]
    numbered += [
        (1, Event(f"neighbour{k + 1}_rejoined", "info", "A silent neighbour is heard again"))
        for k in range(neighbours)
    ]
    numbered += [
        (2, Event(restored, "info", "A device that was left out is back in use"))
        for restored in _restorable(monitors).values()
    ]
    found = _labels("store", tuple(outcome.name.lower() for outcome in Outcome))
    numbered += [
        (2, Event("computer_reset", "medium", "The computer has booted in flight", found)),
        (2, Event("store_rejected", "high", "The store is of no use: the built-in values fly", found)),
    ]
    return tuple(event for _, event in sorted(numbered, key=lambda pair: pair[0]))


def raised_events(old: FlightState, new: FlightState, watch: Watch) -> dict[str, int]:
    """By name: the event's argument, or `NO_EVENT`."""
    events = {
        "mode_changed": _when(new.mode.value != old.mode.reported, new.mode.value),
        "slew_started": _when(old.guidance.restart & negate(new.guidance.restart), new.guidance.target.frame),
        "computer_reset": _when(old.restarted >= 0, old.restarted),
        "store_rejected": _when(
            (old.restarted == Outcome.DAMAGED.value) | (old.restarted == Outcome.FOREIGN.value), old.restarted
        ),
    }
    if old.actuators.dump and new.actuators.dump:
        was_idle, is_idle = old.actuators.dump.step == IDLE, new.actuators.dump.step == IDLE
        events["dump_started"] = _when(was_idle & negate(is_idle))
        events["dump_ended"] = _when(is_idle & negate(was_idle))
    events |= watch.events
    for name, restored in _restorable(watch.monitors).items():
        events[restored] = select(old.monitors[name].tripped, _when(negate(watch.tripped(name))), NO_EVENT)
    for k in range(len(old.formation.heard) if old.formation else 0):
        name = f"neighbour{k + 1}_silent"
        events[f"neighbour{k + 1}_rejoined"] = _when(old.monitors[name].tripped & negate(watch.tripped(name)))
    return events


def _restorable(monitors: dict[str, Monitor]) -> dict[str, str]:
    """For each monitor that leaves a device out, the event of its return."""
    isolating = (name for name, monitor in monitors.items() if monitor.response == "reallocate")
    return {name: name.removesuffix("_failed") + "_restored" for name in isolating}


def _when(condition: Flag, argument: int = 0) -> int:
    return select(rarely(condition), argument, NO_EVENT)


def _labels(name: str, labels: tuple[str, ...]) -> Field:
    return Field(name, 0, len(labels) - 1, integer=True, labels=labels)
