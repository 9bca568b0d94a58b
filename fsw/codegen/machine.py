"""A model with state and entry points, and the two things one can do with it: run it or trace it."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fsw.codegen.graph import Graph, Operand, Symbol
from fsw.codegen.layout import Layout
from fsw.codegen.operations import outline, tracing
from fsw.codegen.origin import Line, enter
from fsw.maths.scalar import BROKEN_BOUNDS
from protocol.dictionary import Field
from protocol.errors import InputError, PolhodeError

UNCHANGED = -1


@dataclass(frozen=True)
class Entry:
    """`function(model, state, *inputs)` gives `(state, *outputs)`. Each input and output is a C array."""

    function: Callable[..., tuple[Any, ...]]
    inputs: Mapping[str, Layout[Any]] = field(default_factory=dict)
    outputs: Mapping[str, Layout[Any]] = field(default_factory=dict)
    sparse: str = ""  # an output of signed bytes, of which C writes only those that are not `UNCHANGED`
    every_cycle: bool = False


@dataclass(frozen=True)
class Port:
    """One place that an entry point reads or writes."""

    array: str  # "state", "parameters", or the name of an input or output
    index: int
    field: Field
    wire: bool
    sparse: bool = False

    @property
    def cast(self) -> str:
        """From an int32_t to what holds it."""
        return "(int8_t)" if self.sparse else "(uint8_t)" * (self.array == "state" and self.field.size == 1)

    @property
    def is_flag(self) -> bool:
        return self.field.integer and self.field.low == 0 and self.field.high <= 1

    def __repr__(self) -> str:
        return f"{self.array}[{self.index}]"


@dataclass(frozen=True)
class Trace:
    symbols: list[Symbol]  # those that some store needs, each after its operands
    stores: list[tuple[Port, Operand]]
    states: int  # how many numbers the machine's state has


@dataclass(frozen=True)
class Machine:
    name: str
    model: Layout[Any]  # its signals are the parameters
    state: Layout[Any]
    entries: Mapping[str, Entry]

    @cached_property
    def traces(self) -> dict[str, Trace]:
        try:
            with tracing():
                return {name: self._trace(entry) for name, entry in self.entries.items()}
        except PolhodeError:
            raise
        except (ArithmeticError, AttributeError, LookupError, NameError, TypeError, ValueError) as error:
            raise InputError(f"{_blame(error)}: {type(error).__name__}: {error}") from error

    @cached_property
    def digest(self) -> str:
        """Sixteen hex digits over what is computed, whatever the parameters' values or the source's layout."""
        parts: list[Any] = [(f.low, f.high) for f in self.state.fields]
        for trace in self.traces.values():
            parts += outline(trace.symbols, [value for _, value in trace.stores])
            parts += [(port.array, port.index) for port, _ in trace.stores]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def _trace(self, entry: Entry) -> Trace:
        graph = Graph(sys._getframe())
        sources = {"parameters": self.model, "state": self.state, **entry.inputs}
        trees = [
            layout.build(
                [graph.source(port, port.field.integer, port.is_flag) for port in _ports(array, layout)]
            )
            for array, layout in sources.items()
        ]
        results = enter(entry.function, *trees)
        sinks = {"state": self.state, **entry.outputs}
        stores = [
            (port, value)
            for (array, layout), tree in zip(sinks.items(), results, strict=True)
            for port, value in zip(_ports(array, layout, entry.sparse), layout.flatten(tree), strict=True)
            if not (isinstance(value, Symbol) and value.op == "load" and value.detail == port)
        ]
        return Trace(graph.finish(value for _, value in stores), stores, len(self.state.fields))


def _ports(array: str, layout: Layout[Any], sparse: str = "") -> list[Port]:
    return [
        Port(array, index, each, layout.wire, array == sparse) for index, each in enumerate(layout.fields)
    ]


def _blame(error: Exception) -> Line:
    """The line to show for a mistake in traced code: the user's own, if theirs is on the stack."""
    ours = __file__.rsplit("codegen", 1)[0]
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((each for each in reversed(frames) if not each.filename.startswith((ours, "<"))), frames[-1])
    return Line(frame.filename, frame.lineno or 0)


class Interpreter:
    """Runs the Python source itself, on plain numbers."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._state = machine.state.template
        self._parameters: list[Any] | None = None
        self._model: Any = None
        self.broken_bounds: dict[Line, tuple[float, float, float]] = {}  # the value, and what was `known`

    def run(self, name: str, parameters: Sequence[Any], *inputs: Sequence[Any]) -> list[list[Any]]:
        machine, entry = self._machine, self._machine.entries[name]
        if list(parameters) != self._parameters:
            self._parameters, self._model = list(parameters), machine.model.decode(parameters)
        trees = [layout.decode(values) for layout, values in zip(entry.inputs.values(), inputs, strict=True)]
        listening = BROKEN_BOUNDS.set(self.broken_bounds)
        try:
            state, *outputs = enter(entry.function, self._model, self._state, *trees)
        finally:
            BROKEN_BOUNDS.reset(listening)
        if state is not self._state:
            self._state = machine.state.build(machine.state.encode(state))
        return [layout.encode(tree) for layout, tree in zip(entry.outputs.values(), outputs, strict=True)]
