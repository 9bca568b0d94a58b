"""Symbols: values that record what is done to them instead of computing it."""

from collections.abc import Iterable
from dataclasses import is_dataclass
from types import FrameType
from typing import Any, NoReturn, TypeAlias

from fsw.codegen.origin import Frames, caller
from protocol.errors import InputError

Operand: TypeAlias = "Symbol | float"

_COMMUTATIVE = frozenset({"add", "mul", "eq", "and", "or"})
_COMPARISONS = frozenset({"lt", "le", "eq"})
_ALWAYS_REAL = frozenset({"div", "ratio", "sqrt", "fraction", "call"})
_KEEP_FLAGS = frozenset({"and", "or", "mul", "min", "max", "select", "lookup", "result"})
_VAGUE = frozenset({"each", "item", "part", "parts", "value", "values", "new", "result", "before", "facts"})


def is_integer(operand: Operand) -> bool:
    return operand.integer if isinstance(operand, Symbol) else isinstance(operand, int)


def is_flag(operand: Operand) -> bool:
    """Whether it is plain to see that this is 0 or 1."""
    return operand.flag if isinstance(operand, Symbol) else isinstance(operand, int) and operand in (0, 1)


class Graph:
    """The symbols of one function, in the order of their making. Equal expressions share a symbol."""

    def __init__(self, root: FrameType) -> None:
        """`root` is the frame that calls the function."""
        self.symbols: list[Symbol] = []
        self.frames = Frames(root)
        self.units: set[tuple[str, ...]] = set()  # sets of numbers whose squares sum to 1 at most
        self._known: dict[tuple[Any, ...], Symbol] = {}

    def source(self, port: Any, integer: bool = False, flag: bool = False) -> "Symbol":
        return Symbol(self, "load", (), integer, flag, port)

    def apply(self, op: str, *operands: Operand, detail: Any = None) -> "Symbol":
        """The symbol for `op` on `operands`; `detail` is its constant part: a limit or a table."""
        args = tuple(_checked(operand) for operand in operands)
        keys = [arg.index if isinstance(arg, Symbol) else repr(arg) for arg in args]
        values = detail if op == "lookup" else args[1:] if op == "select" else args
        if op == "result":
            values = [args[0].detail.results[detail]]  # type: ignore[union-attr]
        integer = op in _COMPARISONS or (op not in _ALWAYS_REAL and all(map(is_integer, values)))
        key = (op, detail, integer, *([frozenset(keys)] if op in _COMMUTATIVE else keys))
        if key not in self._known:
            negation = op == "sub" and is_constant(args[0], 1)
            flag = op in _COMPARISONS or ((negation or op in _KEEP_FLAGS) and all(map(is_flag, values)))
            self._known[key] = Symbol(self, op, args, integer, flag, detail)
        return self._known[key]

    def finish(self, results: Iterable[Operand]) -> "list[Symbol]":
        """The symbols that `results` need, each after its operands, and named after the variables that held them."""
        named: set[int] = set()
        for name, value in self.frames.variables():
            _name(name.strip("_"), value, named)
        del self.frames, self._known
        needed = {value.index for value in results if isinstance(value, Symbol)}
        for symbol in reversed(self.symbols):
            if symbol.index in needed:
                needed.update(arg.index for arg in symbol.args if isinstance(arg, Symbol))
        return [symbol for symbol in self.symbols if symbol.index in needed]


def _name(name: str, value: Any, named: set[int]) -> None:
    """A variable that could hold anything says nothing of its value, and neither does a mixed tuple."""
    if type(value) is Symbol:
        value.name = value.name or ("" if name in _VAGUE else name)
    elif id(value) not in named:
        if isinstance(value, tuple | list) and name not in _VAGUE and len(set(map(type, value))) == 1:
            named.add(id(value))
            for place, item in enumerate(value, start=1):
                _name(f"{name}_{place}", item, named)
        elif isinstance(value, dict) and name not in _VAGUE:
            named.add(id(value))
            for key, item in value.items():
                _name(f"{name}_{key}", item, named)
        elif is_dataclass(value) and not isinstance(value, type) and name not in _VAGUE:
            named.add(id(value))
            for key in value.__dataclass_fields__:
                _name(name if key == "value" else f"{name}_{key}", getattr(value, key, None), named)


def _checked(operand: Any) -> Operand:
    if type(operand) is Symbol:
        return operand
    if isinstance(operand, int):
        return int(operand)
    if isinstance(operand, float) and operand - operand == 0:
        return float(operand)
    raise InputError(f"{caller()}: a signal cannot be combined with {operand!r}; use a finite number.")


def is_constant(operand: Any, constant: float) -> bool:
    return type(operand) is not Symbol and operand == constant


def _is_number(operand: Any) -> bool:
    return isinstance(operand, Symbol | int | float)


class Symbol:
    """A number whose value is not known until the generated code runs."""

    __slots__ = (
        "args",
        "detail",
        "expected",
        "flag",
        "graph",
        "index",
        "integer",
        "line",
        "name",
        "op",
        "path",
    )
    __array_ufunc__ = None  # a numpy scalar on the left then defers to our reflected operators

    def __init__(
        self, graph: Graph, op: str, args: tuple[Operand, ...], integer: bool, flag: bool, detail: Any
    ) -> None:
        self.graph, self.op, self.args, self.detail = graph, op, args, detail
        self.integer, self.flag, self.name = integer, flag, ""
        self.expected: bool | None = None  # what a condition nearly always is
        self.index = len(graph.symbols)
        self.line, self.path = graph.frames.here()
        graph.symbols.append(self)

    def __add__(self, other: Operand) -> Any:
        if not _is_number(other):
            return NotImplemented
        return self if is_constant(other, 0) else self.graph.apply("add", self, other)

    def __sub__(self, other: Operand) -> Any:
        return self if is_constant(other, 0) else self.graph.apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Any:
        return -self if is_constant(other, 0) else self.graph.apply("sub", other, self)

    def __mul__(self, other: Operand) -> Any:
        if not _is_number(other):
            return NotImplemented  # a vector on the right scales itself
        if is_constant(other, 0):
            return 0 if self.integer and is_integer(other) else 0.0
        if is_constant(other, -1):
            return -self
        return self if is_constant(other, 1) else self.graph.apply("mul", self, other)

    def __truediv__(self, other: Operand) -> Any:
        return self.graph.apply("div", self, other)

    def __rtruediv__(self, other: Operand) -> Any:
        return self.graph.apply("div", other, self)

    def __pow__(self, exponent: int) -> Any:
        if type(exponent) is not int or exponent < 0:
            raise InputError(
                f"{caller()}: a signal's exponent must be a whole number. For a root write sqrt(x)."
            )
        result: Any = 1
        for _ in range(exponent):
            result = result * self
        return result

    def __neg__(self) -> Any:
        return self.args[0] if self.op == "neg" else self.graph.apply("neg", self)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> Any:
        return self.graph.apply("abs", self)

    def __lt__(self, other: Operand) -> Any:
        return self.graph.apply("lt", self, other)

    def __le__(self, other: Operand) -> Any:
        return self.graph.apply("le", self, other)

    def __gt__(self, other: Operand) -> Any:
        return self.graph.apply("lt", other, self)

    def __ge__(self, other: Operand) -> Any:
        return self.graph.apply("le", other, self)

    def __eq__(self, other: Any) -> Any:
        return 1 if other is self and self.integer else self.graph.apply("eq", self, other)

    def __ne__(self, other: Any) -> Any:
        return 1 - (self == other)

    def __and__(self, other: Operand) -> Any:
        return self._logic("and", other, neutral=1)

    def __or__(self, other: Operand) -> Any:
        return self._logic("or", other, neutral=0)

    def _logic(self, op: str, other: Operand, neutral: int) -> Any:
        if not (self.integer and is_integer(other)):
            raise InputError(f"{caller()}: & and | join conditions. Put each comparison in brackets.")
        if is_constant(other, 0) or (is_constant(other, 1) and self.flag):
            return self if other == neutral else 1 - neutral
        return self.graph.apply(op, self, other)

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__

    def __hash__(self) -> NoReturn:
        raise InputError(
            f"{caller()}: a signal cannot be looked for in a dict or a set. Write lookup(table, index), or "
            "(x == a) | (x == b)."
        )

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"{caller()}: a decision on a signal (if, while, and, or, not, min, max) cannot be traced. Write "
            "select(condition, a, b), minimum(a, b), maximum(a, b) or clamp(x, low, high), and join conditions "
            "with & and |."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"{caller()}: a signal cannot go to `math`, `numpy` or float(). Write sin, cos, atan2 or sqrt "
            "from polhode instead, as in `from polhode import sin`."
        )

    def __index__(self) -> NoReturn:
        raise InputError(f"{caller()}: a signal cannot be an index or a count. Write lookup(table, index).")
