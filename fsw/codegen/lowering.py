"""What the floating-point and fixed-point back ends share: the walk over a trace, and its statements."""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from itertools import chain, islice
from typing import Generic, Self, TypeVar

from fsw.codegen.graph import Operand, Symbol, is_constant
from fsw.codegen.machine import UNCHANGED, Port, Trace
from fsw.codegen.operations import Operation
from fsw.codegen.origin import Call, Line
from fsw.codegen.statements import Guard, Statement, identifier
from fsw.codegen.unit import Unit

V = TypeVar("V")

INFIX = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "lt": "<",
    "le": "<=",
    "eq": "==",
    "and": "&",
    "or": "|",
}
_MOST_GUARDS = 6
_ELEMENT = re.compile(r"(\$\d+|[a-z]\w*)\[(\d+)\]")


class Lowering(ABC, Generic[V]):
    """Turns one trace into C statements. `V` is what a back end knows about a value."""

    def __init__(self, unit: Unit, entry: str) -> None:
        self.unit, self._entry = unit, entry
        self.line: Line | None = None
        self._path: tuple[Call, ...] = ()
        self._in_operation = False
        self.begin()

    def begin(self) -> None:
        """Starts a function."""
        self.statements: list[Statement] = []
        self._values: dict[int, V] = {}
        self._results: dict[int, list[V]] = {}
        self._arrays: dict[str, str] = {}

    def run(self, trace: Trace) -> None:
        """Loads come at their first use and stores at once, which keeps few values alive."""
        old = {s.detail.index: s for s in trace.symbols if s.op == "load" and s.detail.array == "state"}
        due: defaultdict[int, list[tuple[Port, Operand]]] = defaultdict(list)
        stores = trace.stores
        operands = chain((value for _, value in stores), *(symbol.args for symbol in trace.symbols))
        self._uses = Counter(each.index for each in operands if isinstance(each, Symbol))
        if not old and sum(port.array == "state" for port, _ in stores) == trace.states:  # a fresh start
            self.statements.append(Statement("", "", "clear_bytes(state, sizeof *state)"))
            stores = [
                (port, value) for port, value in stores if port.array != "state" or not is_constant(value, 0)
            ]
        for port, value in stores:
            due[value.index if isinstance(value, Symbol) and value.op != "load" else -1].append((port, value))

        def flush(index: int) -> None:
            for port, value in due.get(index, ()):
                before = old.get(port.index) if port.array == "state" else None
                if before is not None:
                    self.value(before)
                self._store(port, value, UNCHANGED if port.sparse else before, ())

        for symbol in trace.symbols:
            if symbol.op != "load":
                self.line, self._path = symbol.line, symbol.path
                self._lower(symbol)
                flush(symbol.index)
        self.line, self._path = None, ()
        flush(-1)

    def _lower(self, symbol: Symbol) -> None:
        if symbol.op == "call":
            written_out = symbol.detail.exact and self.unit.on_desktop
            self._results[symbol.index] = self._written_out(symbol) if written_out else self._call(symbol)
            return
        if symbol.op == "result":
            value = self._results[symbol.args[0].index][symbol.detail]  # type: ignore[union-attr]
            self.returned(symbol)
        else:
            value = self.operate(symbol, [self.value(arg) for arg in symbol.args])
        self._values[symbol.index] = value
        if (text := self.text(value)).startswith("$"):
            statement = self.statements[int(text[1:].partition("[")[0])]
            statement.flag |= symbol.flag and not statement.length
            statement.expected = symbol.expected if self.unit.on_desktop and not statement.length else None
            if symbol.name and not statement.name:
                statement.name = _stem(symbol.name, statement.length)
                statement.note = self.note(value)

    def _written_out(self, call: Symbol) -> list[V]:
        """A routine's statements then join the branches around it."""
        operation: Operation = call.detail
        inner, arguments = copy(self), chain(*operation.arguments.values())
        inner._values = {
            each.index: self.value(given) for each, given in zip(arguments, call.args, strict=True)
        }
        inner._results = {}
        for symbol in operation.symbols:
            if symbol.op != "load":
                inner._lower(symbol)
        return [inner.value(result) for result in operation.results]

    def _call(self, call: Symbol) -> list[V]:
        """Every call lowers the operation for its own operands. Those that come out alike share a function."""
        operation: Operation = call.detail
        inner, operands = self._inner(), iter(call.args)
        arguments, declarations = [], {}
        for name, symbols in operation.arguments.items():
            given = list(islice(operands, len(symbols)))
            values = [self.value(each) for each in given]
            values = values if operation.exact else self.operands(values, operation.within)
            type_, array = self.type(values[0]), len(values) > 1
            arguments.append(self.array(values, _common_name(given)) if array else self.text(values[0]))
            declarations[name] = f"const {type_} {name}[{len(values)}]" if array else f"{type_} {name}"
            for place, (symbol, operand, value) in enumerate(zip(symbols, given, values, strict=True)):
                inner._values[symbol.index] = self.spelt(value, f"{name}[{place}]" if array else name)
                self.passed(symbol, operand, value)
        for symbol in operation.symbols:
            if symbol.op != "load":
                inner._lower(symbol)
        results = [inner.value(result) for result in operation.results]
        results = results if operation.exact else inner.outcome(results)
        type_ = max(map(inner.type, results))  # of those in use, the last in the alphabet holds the others
        length = len(results) if operation.shape and operation.shape[0] is not Symbol else 0
        for place, result in enumerate(results):
            text = inner.text(result)
            inner.statements.append(
                Statement("", *((f"result[{place}]", text) if length else ("", f"return {text}")))
            )
        if length:
            declarations = {"result": f"{type_} result[{length}]"} | declarations
        name = self.unit.operation(operation, "void" if length else type_, declarations, inner.statements)
        text = self.define(type_, f"{name}({', '.join(['@'] * bool(length) + arguments)})", length=length)
        self.statements[-1].weight = sum(each.weight for each in inner.statements)
        self.statements[-1].name = f"{operation.name}_results" if operation.exact and length else ""
        self.called(call, results)
        texts = [f"{text}[{place}]" for place in range(length)] or [text]
        return [
            self.spelt(
                each, element if self.type(each) == type_ else self.define("int32_t", self.whole(element))
            )
            for each, element in zip(results, texts, strict=True)
        ]

    def _inner(self) -> Self:
        inner = copy(self)
        inner._in_operation = True
        inner.begin()
        return inner

    def array(self, values: Sequence[V], name: str = "") -> str:
        """These values side by side in memory, as they may be already."""
        texts = [self.text(value) for value in values]
        if whole := self.unit.run_of_ports(texts) or _whole_array(texts):
            return whole
        expression = f"{{{';'.join(texts)}}}"
        if expression not in self._arrays:
            self._arrays[expression] = self.define(self.type(values[0]), expression, length=len(values))
            self.statements[-1].name, self.statements[-1].repacks = name, True
        return self._arrays[expression]

    def _store(self, port: Port, value: Operand, old: "Operand | None", guards: tuple[Guard, ...]) -> None:
        """A port that some arms of a selection leave as it is needs writing only in the others."""
        depth = _MOST_GUARDS - len(guards)
        if (
            isinstance(value, Symbol)
            and value.op == "select"
            and depth
            and self._splits(port, value, old, depth)
        ):
            condition = self.condition(self.value(value.args[0]))
            for taken, arm in zip((True, False), value.args[1:], strict=True):
                if (condition, not taken) not in guards:
                    self._store(port, arm, old, tuple(dict.fromkeys([*guards, (condition, taken)])))
        elif not _may_be(value, old, 0):
            text = self.stored(port, value, guards)
            self.statements.append(
                Statement("", self.place(port), text, self.line, self._path, guards=guards)
            )

    def _splits(self, port: Port, selection: Symbol, old: "Operand | None", depth: int) -> bool:
        """A constant needs no clamp, so it too is better stored in its own arm."""
        if _may_be(selection, old, depth):
            return True
        constants = sum(not isinstance(arm, Symbol) for arm in selection.args[1:])
        alone = self._uses[selection.index] == 1
        return self.unit.dialect.assigns and port.array == "state" and constants == 1 and alone

    def condition(self, value: V) -> str:
        return self.text(value)

    def value(self, operand: Operand) -> V:
        if not isinstance(operand, Symbol):
            return self.constant(operand)
        if operand.index not in self._values:
            self._values[operand.index] = self.load(operand.detail)
        return self._values[operand.index]

    def define(
        self, type_: str, expression: str, choice: tuple[str, str, str] | None = None, length: int = 0
    ) -> str:
        target, line = f"${len(self.statements)}", None if self._in_operation else self.line
        self.statements.append(Statement(type_, target, expression, line, self._path, choice, length))
        return target

    def choose(self, type_: str, condition: str, if_true: str, if_false: str) -> str:
        return self.define(type_, f"{condition} ? {if_true} : {if_false}", (condition, if_true, if_false))

    def place(self, port: Port) -> str:
        if port.array == "state":
            return f"state->{identifier(port.field.name)}"
        return self.unit.port(self._entry, port)

    def read(self, type_: str, port: Port, conversion: str = "{}") -> str:
        """A port that never changes and needs no conversion is read where it is used."""
        if port.array != "state" and conversion == "{}":
            return self.place(port)
        target = self.define(type_, conversion.format(self.place(port)))
        made = self.statements[-1]
        made.flag, made.reads_state = port.is_flag, port.array == "state"
        made.name = f"old_{port.field.name}" if made.reads_state else port.field.name
        return target

    def operands(self, values: list[V], within: float | None) -> list[V]:
        """One argument of an operation, with one C type."""
        return values

    def outcome(self, values: list[V]) -> list[V]:
        """The results of an operation, as it returns them."""
        return values

    def whole(self, text: str) -> str:
        """An int32_t that was returned among values of a larger type."""
        return f"(int32_t){text}"

    def note(self, value: V) -> str:
        """What a reader of the C should know of a named value."""
        return ""

    def passed(self, argument: Symbol, operand: Operand, value: V) -> None:
        """`operand` has become an operation's `argument`, as `value`."""

    def called(self, call: Symbol, results: list[V]) -> None:
        """The operation has been lowered for `call`."""

    def returned(self, result: Symbol) -> None:
        """One of a call's results is taken up."""

    @abstractmethod
    def text(self, value: V) -> str: ...

    @abstractmethod
    def type(self, value: V) -> str: ...

    @abstractmethod
    def spelt(self, value: V, text: str) -> V:
        """The same value under another name."""

    @abstractmethod
    def constant(self, number: float) -> V: ...

    @abstractmethod
    def load(self, port: Port) -> V: ...

    @abstractmethod
    def operate(self, symbol: Symbol, args: list[V]) -> V: ...

    @abstractmethod
    def stored(self, port: Port, operand: Operand, guards: tuple[Guard, ...]) -> str:
        """The expression that is assigned to the port."""


def _whole_array(texts: Sequence[str]) -> str:
    """A pointer to the first, if these are elements of one array in their order."""
    if not (first := _ELEMENT.fullmatch(texts[0])):
        return ""
    array, start = first[1], int(first[2])
    if any(text != f"{array}[{start + place}]" for place, text in enumerate(texts)):
        return ""
    return f"&{texts[0]}" if start else array


def _may_be(value: Operand, old: "Operand | None", depth: int) -> bool:
    """Whether it is `old`, or gives that through at most `depth` selections."""
    if not isinstance(value, Symbol):
        return isinstance(old, int) and value == old
    arms = value.args[1:] if value.op == "select" and depth else ()
    return value is old or any(_may_be(arm, old, depth - 1) for arm in arms)


def _stem(name: str, length: int) -> str:
    """The name of a vector or a matrix, from that of one of its numbers."""
    return re.sub(r"(_[wxyz]){1,2}$" if length == 9 else r"_[wxyz]$", "", name) if length else name


def _common_name(operands: Sequence[Operand]) -> str:
    stems = {_stem(each.name, len(operands)) if isinstance(each, Symbol) else "" for each in operands}
    return stems.pop() if len(stems) == 1 else ""
