"""From a configured `Flight` to its dictionary, its C and a flight computer that runs it."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from fsw.codegen.cache import remembered
from fsw.codegen.layout import Layout
from fsw.codegen.machine import Entry, Interpreter, Machine
from fsw.codegen.origin import Line
from fsw.core.clock import Clock, Correction
from fsw.core.interface import MODES, Samples, Target
from fsw.core.signals import count, flag
from fsw.cycle import Flight
from fsw.executive.program import FlightComputer, Image
from fsw.guidance.formation import Message
from fsw.services.commands import Function, functions
from fsw.services.events import declared_events, raised_events
from fsw.services.housekeeping import housekeeping
from fsw.services.store import kept_part, with_kept
from fsw.state import FlightState
from protocol.dictionary import NO_EVENT, Command, Dictionary, Field, Outcome
from protocol.errors import InputError
from protocol.timecode import DAY_MS, TimeCode

if TYPE_CHECKING:
    from fsw.executive.lanes import LaneComputers

Engine = Literal["python", "float64", "float32", "fixed"]


@dataclass(frozen=True)
class _Inputs:
    cycle: int = count("Cycle number", 2**31 - 1, default=0)
    value: Any = None


@dataclass(frozen=True, kw_only=True)
class _Cycle:
    cycle: int = count("Cycle number", 2**31 - 1, default=0)
    clock: Clock
    value: Any


@dataclass(frozen=True)
class _Dated:
    time_valid: int = flag("The clock has been set")


@dataclass(frozen=True)
class _Restart:
    outcome: int = count("What the reset found in the store", max(Outcome))
    value: Any = None


@dataclass(frozen=True, kw_only=True)
class _Results:
    value: Any
    crosslink: Message | None
    correction: Correction


@dataclass(frozen=True)
class _Events:
    value: dict[str, int] = count("An event's argument", 127, low=NO_EVENT)


@dataclass(frozen=True)
class _Verdict:
    reason: int = count("Why the command was refused", 255)


def _step(flight: Flight, state: FlightState, inputs: _Cycle) -> tuple[FlightState, _Results, _Events]:
    new, outputs, watch, message, correction = flight.step(state, inputs.cycle, inputs.clock, inputs.value)
    results = _Results(value=outputs, crosslink=message, correction=correction)
    return new, results, _Events(raised_events(state, new, watch))


def _restart(flight: Flight, state: FlightState, inputs: _Restart) -> tuple[FlightState, None]:
    state = replace(state, mode=flight.modes.after_reset(), restarted=inputs.outcome)
    return with_kept(state, inputs.value), None


def _hear(flight: Flight, state: FlightState, inputs: _Inputs) -> tuple[FlightState, None]:
    assert flight.formation and state.formation
    return replace(state, formation=flight.formation.hear(state.formation, inputs.cycle, inputs.value)), None


def _command(
    function: Function, flight: Flight, state: FlightState, arguments: Any
) -> tuple[FlightState, _Verdict]:
    state, reason = function.handler(flight, state, arguments)
    return state, _Verdict(reason)


_STRUCTURES: dict[tuple[str, type], "Software"] = {}
_STRUCTURES_KEPT = 32


class Software:
    """One configuration of the flight software. Tracing and printing happen when first needed."""

    @staticmethod
    def of(flight: Flight, time_code: TimeCode = "cds") -> "Software":
        """Like the constructor, but configurations that differ only in numbers are traced and printed once."""
        model = Layout.of(flight, flight.sizing, wire=True, separator=".")
        key = model.structure(), type(flight.control)
        if key not in _STRUCTURES:
            if len(_STRUCTURES) == _STRUCTURES_KEPT:
                del _STRUCTURES[next(iter(_STRUCTURES))]
            _STRUCTURES[key] = Software(flight)
        software = copy(_STRUCTURES[key])
        software.flight, software.parameters = flight, wire_parameters(model)
        if time_code != software.dictionary.time_code:  # the executive's matter alone
            software.dictionary = replace(software.dictionary, time_code=time_code)
        return software

    def __init__(self, flight: Flight) -> None:
        self.flight, samples = flight, flight.sensing.packet()
        wire = partial(Layout, sizing=flight.sizing, wire=True)
        state, message = flight.reset(), Message() if flight.formation else None
        neighbours = len(flight.formation.neighbours) if flight.formation else 0
        events = declared_events(flight.fdir.monitors, flight.actuators.dumping is not None, neighbours)
        table = functions(flight)

        self.sensors: Layout[Samples] = wire(samples)
        self.actuators = wire(state.outputs(Target(), flight.guidance.site))
        model, report, nothing = wire(flight, separator="."), wire(housekeeping(flight, state, 0)), wire(None)
        self._kept = wire(kept_part(state))
        arguments = [wire(function.arguments) for function in table]
        quiet = dict.fromkeys((event.name for event in events), NO_EVENT)
        results = _Results(value=self.actuators.template, crosslink=message, correction=Correction())
        cycle = {"in": wire(_Cycle(clock=Clock(), value=samples))}

        def entry(function: Any, inputs: Layout[Any] = nothing, outputs: Layout[Any] = nothing) -> Entry:
            return Entry(function, {"in": inputs}, {"out": outputs})

        entries = {
            "reset": entry(lambda flight, _state, _inputs: (flight.reset(), None)),
            "step": Entry(
                _step,
                cycle,
                {"out": wire(results), "events": wire(_Events(quiet))},
                "events",
                every_cycle=True,
            ),
            "housekeeping": entry(
                lambda flight, state, dated: (state, housekeeping(flight, state, dated.time_valid)),
                wire(_Dated()),
                report,
            ),
            "keep": entry(lambda _flight, state, _inputs: (state, kept_part(state)), outputs=self._kept),
            "restart": entry(_restart, wire(_Restart(value=kept_part(state)))),
        }
        if message:
            entries["hear"] = entry(_hear, wire(_Inputs(value=message)))
        for function, layout in zip(table, arguments, strict=True):
            entries[f"command_{function.name}"] = entry(partial(_command, function), layout, wire(_Verdict()))
        self.machine = Machine("flight", model, Layout(state, flight.sizing), entries)
        self.parameters = wire_parameters(model)
        self.dictionary = Dictionary(
            period_us=round(flight.period * 1e6),
            sensors=self.sensors.fields,
            actuators=self.actuators.fields,
            housekeeping=report.fields,
            parameters=tuple(model.groups),
            commands=tuple(
                Command(
                    each.name,
                    each.description,
                    layout.fields,
                    tuple(MODES[m] for m in each.modes),
                    each.hazardous,
                )
                for each, layout in zip(table, arguments, strict=True)
            ),
            events=events,
            crosslink=wire(message).fields,
        )
        self._structure = model.structure()
        self._made: dict[str, Any] = {}
        self._interpreted: InterpretedProgram | None = None

    def _once(self, name: str, make: Callable[[], Any]) -> Any:
        """Tracing and printing take longer than a run, so they are kept on disk, unless the code is a user's."""
        if name not in self._made:
            plugins = self.flight.estimator, self.flight.control or self.flight.estimator
            ours = all(type(plugin).__module__.startswith("fsw.") for plugin in plugins)
            self._made[name] = (
                remembered(name + self._structure, ("fsw", "protocol"), make) if ours else make()
            )
        return self._made[name]

    @property
    def logic(self) -> str:
        """Sixteen hex digits over what the flight code computes: the same on every engine, whatever the gains."""
        return str(self._once("logic", lambda: self.machine.digest))

    @property
    def command_count(self) -> int:
        """How many fields at the front of the actuator packet drive an actuator. The rest say what was meant."""
        return len(Layout(self.actuators.template.value, self.flight.sizing).fields)

    @property
    def epoch_ms(self) -> int:
        return self.flight.epoch.day * DAY_MS + self.flight.epoch.millisecond

    def precision_losses(self) -> list[str]:
        """Prove the ranges, as the `fixed` engine does. A possible division by zero raises InputError."""
        # The estimate needs only the parameters' rough sizes, so most changes of a gain find it made.
        values = map(Field.value, self.machine.model.fields, self.parameters)
        sizes = [4.0 ** round(math.log(abs(value), 4)) if value else 0.0 for value in values]

        def warnings() -> list[str]:
            from fsw.codegen.printer import prove

            return list(dict.fromkeys(map(str, prove(self.machine, sizes))))

        return list(self._once(f"losses {sizes}", warnings))

    def broken_bounds(self) -> list[str]:
        """Warnings of each `known` range that has not held on the `python` engine."""
        broken = self._interpreted.broken_bounds if self._interpreted else {}
        return [_bound_warning(line, *facts) for line, facts in broken.items()]

    def image(self, engine: Engine) -> Image:
        sources = {} if engine == "python" else self._once(engine, lambda: print_c(self.machine, engine))
        kept = len(self._kept.fields)
        return Image(self.dictionary, self.parameters, self.logic, engine, sources, kept, self.epoch_ms)

    def computer(self, engine: Engine) -> FlightComputer:
        """A flight computer in this process. It waits for `protocol.control.start_session`."""
        if engine == "python":
            from fsw.executive.python import PythonComputer

            self._interpreted = InterpretedProgram(self.machine)
            return PythonComputer(self.image(engine), self._interpreted)
        from fsw.executive.native import NativeComputer, build_library

        image, key = self.image(engine), f"library {engine} {self.dictionary.time_code}"
        if key not in self._made:
            self._made[key] = build_library(image)
        return NativeComputer(image, self._made[key])

    def lane_computers(self) -> "LaneComputers":
        """For several `float64` computers of this build at once."""
        from fsw.executive.lanes import LaneComputers

        def printed() -> dict[str, str]:
            from fsw.codegen.lanes import print_lanes

            return print_lanes(self.machine, ["step"])

        if (key := f"lane computers {self.dictionary.time_code}") not in self._made:
            self._made[key] = LaneComputers(self.image("float64"), self._once("lanes", printed))
        together: LaneComputers = self._made[key]
        return together


def _bound_warning(line: Line, value: float, low: float, high: float) -> str:
    what = f"{line}: a value known to lie in {low:g} to {high:g} was {value:.6g}, which the fixed engine cuts off."
    if line.ours:
        return f"{what} The flight left the ranges that the hardware sets: raise ranges.max_rate_deg_s, or fly float32."
    return f"{what} Widen the range, or write clamp() if it is meant to saturate."


def print_c(machine: Machine, engine: str) -> dict[str, str]:
    from fsw.codegen.printer import print_machine  # a warm cache never needs it

    return print_machine(machine, engine)


def wire_parameters(model: Layout[Flight]) -> tuple[int, ...]:
    """The scenario's values as wire integers. One outside its range is refused, never cut down."""
    values = model.flatten(model.template)
    raws = tuple(map(Field.raw, model.fields, values))
    for field, value, raw in zip(model.fields, values, raws, strict=True):
        if not field.raw_range[0] <= raw <= field.raw_range[1]:
            raise InputError(
                f"the flight parameter {field.name} would be {value:g} {field.unit}, outside its range of "
                f"{field.low:g} to {field.high:g}. Change the scenario key that it comes from."
            )
    return raws


class InterpretedProgram:
    """The `python` engine: the source itself, so that a debugger can stop in it."""

    def __init__(self, machine: Machine) -> None:
        self._interpreter = Interpreter(machine)
        self.broken_bounds = self._interpreter.broken_bounds

    def call(self, entry: str, parameters: Sequence[int], inputs: Sequence[int]) -> list[int]:
        return [number for array in self._interpreter.run(entry, parameters, inputs) for number in array]
