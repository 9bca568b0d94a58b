"""The table of monitors: each counts a condition, trips when it persists, and names its response."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from fsw.core.signals import count, flag
from fsw.maths import Flag, any_of, branch, negate, rarely, routine, select
from protocol.dictionary import NO_EVENT

Response = Literal["reject", "coast", "reallocate", "stop", "detumble", "safe", "wait"]

MAX_PERSISTENCE = 2**24

T = TypeVar("T")


@dataclass(frozen=True)
class Monitor:
    description: str
    response: Response
    recovery: int | None  # checks that must pass in a row to clear it; None if only a command does
    persistence: int = count("Checks that must fail in a row to trip the monitor", MAX_PERSISTENCE, default=1)
    enabled: Flag = flag("The monitor is on after a reset", default=1)
    since: int = 1  # the release that added it, so that its event is numbered after the older ones

    def weigh(self, state: "MonitorState", failing: Flag, checked: Flag) -> "tuple[MonitorState, Flag]":
        """The next state, and whether the monitor trips."""
        tripped, run, trips = _weighed(
            state.tripped, state.run, failing, checked, self.persistence, self.recovery
        )
        return MonitorState(state.enabled, tripped, run), trips

    def switched_off(self) -> "Monitor":
        return replace(self, enabled=0)


@routine("monitor_weigh")
def _weighed(
    tripped: Flag, run: int, failing: Flag, checked: Flag, persistence: int, recovery: int | None
) -> tuple[Flag, int, Flag]:
    """A monitor's next verdict and count, and whether it trips."""
    disagrees = select(tripped, 0 if recovery is None else checked & negate(failing), failing)
    run = select(checked, select(disagrees, run + 1, 0), run)
    flips = disagrees & (run >= select(tripped, recovery or 1, persistence))
    verdict = select(flips, negate(tripped), tripped)
    return verdict, select(flips, 0, run), flips & verdict


@dataclass(frozen=True)
class MonitorState:
    enabled: Flag = flag("The monitor is switched on", default=1)
    tripped: Flag = flag("The monitor has tripped")
    run: int = count("Checks in a row that disagree with the verdict", MAX_PERSISTENCE)


class Watch:
    """The monitors during one cycle. Each is checked where its evidence becomes known."""

    def __init__(self, monitors: dict[str, Monitor], states: dict[str, MonitorState]) -> None:
        self.monitors = monitors
        self.states = dict(states)
        self.raised: dict[str, Flag] = dict.fromkeys(states, 0)  # which tripped in this cycle
        self.events = dict.fromkeys(states, NO_EVENT)  # the same, as the arguments of their events

    def check(self, name: str, failing: Flag, checked: Flag = 1) -> Flag:
        """Count one check, and say whether it fails. A monitor that is off, or absent, never objects."""
        if name not in self.monitors:
            return 0
        monitor, state = self.monitors[name], self.states[name]

        def weighed() -> tuple[Flag, MonitorState, Flag, int]:
            fails = failing & checked & state.enabled
            new, trips = monitor.weigh(state, fails, checked)
            return fails, new, trips, select(trips, 0, NO_EVENT)

        stirring = (failing | state.tripped | state.run) != 0
        fails, self.states[name], self.raised[name], self.events[name] = branch(
            rarely(stirring), weighed, lambda: (0, state, 0, NO_EVENT)
        )
        return fails

    def branch(self, condition: Flag, act: Callable[[], T], otherwise: T) -> T:
        """Under `condition` it gives what `act` does. Otherwise the checks in `act` are not made."""
        before = dict(self.states), dict(self.raised), dict(self.events)
        result, (self.states, self.raised, self.events) = branch(
            condition, lambda: (act(), (self.states, self.raised, self.events)), lambda: (otherwise, before)
        )
        return result

    def stirs(self, names: Iterable[str]) -> Flag:
        """Whether any of these has tripped, or is on its way to."""
        return any_of(self.states[name].tripped | self.states[name].run for name in names) != 0

    def clear(self, name: str, condition: Flag) -> None:
        """Give a device another chance, unless its monitor has tripped in this very cycle."""
        state = self.states[name]
        cleared = condition & state.tripped & negate(self.raised[name])
        self.states[name] = select(cleared, MonitorState(state.enabled), state)

    def counts(self, name: str) -> Flag:
        """Whether the monitor is on its way to another verdict."""
        return self.states[name].run > 0

    def tripped(self, name: str) -> Flag:
        return self.states[name].tripped if name in self.states else 0

    def calls_for(self, response: Response) -> Flag:
        """Whether a monitor with this response has just tripped. It fires once, so the ground can overrule it."""
        return any_of(
            raised for name, raised in self.raised.items() if self.monitors[name].response == response
        )
