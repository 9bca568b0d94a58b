"""Scalar operations beyond + - * /. Each computes exactly what its C in `codegen/c/arithmetic.h` does."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from functools import reduce
from typing import Any, TypeAlias, TypeVar

from fsw.codegen.graph import Symbol, is_integer
from fsw.codegen.origin import Line, caller
from protocol.errors import InputError

Real: TypeAlias = float  # or a symbol that stands for one
Flag: TypeAlias = int  # 0 or 1; join flags with & and |, and invert them with `negate`

T = TypeVar("T")
N = TypeVar("N", int, float)

_TINY = 1e-30
_SLACK = 1e-6  # of a known range: what rounding on the wire may add to a unit length

# Where the `python` engine collects each line at which a `known` range did not hold: the value, and the range.
BROKEN_BOUNDS: ContextVar[dict[Line, tuple[float, float, float]] | None] = ContextVar("bounds", default=None)


def _traced(op: str, *operands: Any, detail: Any = None) -> Any:
    """The symbol for this operation, or None if every operand is a plain number."""
    for operand in operands:
        if type(operand) is Symbol:
            return operand.graph.apply(op, *operands, detail=detail)
    return None


def select(condition: Flag, if_true: T, if_false: T) -> T:
    """One of two numbers, vectors or records. Both are computed, so both must be safe to compute."""
    if type(condition) is not Symbol:  # type: ignore[comparison-overlap]
        return if_true if condition else if_false
    test: Any = condition
    while test.op == "sub" and test.flag:  # a negation: selections on it then share a branch with the others
        test, if_true, if_false = test.args[1], if_false, if_true
    result: T = _select_each(test, if_true, if_false)
    return result


def branch(condition: Flag, if_true: Callable[[], T], if_false: Callable[[], T]) -> T:
    """`select` between two costly results: plain Python then computes only the one that it needs."""
    if type(condition) is not Symbol:  # type: ignore[comparison-overlap]
        return if_true() if condition else if_false()
    return select(condition, if_true(), if_false())


def _select_each(condition: Any, a: Any, b: Any) -> Any:
    if a is b:
        return a
    if type(a) is not type(b) and (is_dataclass(a) or is_dataclass(b)):
        raise InputError(
            f"{caller()}: select() needs two of a kind, but has {type(a).__name__} and {type(b).__name__}."
        )
    if is_dataclass(a) and not isinstance(a, type):
        return type(a)(
            **{f.name: _select_each(condition, getattr(a, f.name), getattr(b, f.name)) for f in fields(a)}
        )
    if isinstance(a, tuple | list):
        return (list if isinstance(a, list) else tuple)(
            _select_each(condition, x, y) for x, y in zip(a, b, strict=True)
        )
    if isinstance(a, dict):
        return {key: _select_each(condition, a[key], b[key]) for key in a}
    if type(a) is not Symbol and type(b) is not Symbol and a == b:
        return a
    a, b = _within(condition, a, 1), _within(condition, b, 2)
    if condition.flag and type(a) is int and type(b) is int and {a, b} == {0, 1}:
        return condition if a else negate(condition)
    return a if a is b else _traced("select", condition, a, b)


def _within(condition: Symbol, value: Any, arm: int) -> Any:
    """What `value` is in one arm of a selection on `condition`."""
    again = type(value) is Symbol and value.op == "select" and value.args[0] is condition
    return value.args[arm] if again and is_integer(value.args[arm]) == value.integer else value


def pick(index: int, options: dict[int, T]) -> T:
    """The option under `index`, or the first option if there is none."""
    (_, result), *others = options.items()
    for key, option in others:
        result = select(index == key, option, result)
    return result


def lookup(table: Sequence[T], index: int) -> T:
    """The entry at a whole-number index. An index past either end takes that end."""
    if not len(table):
        raise InputError(f"{caller()}: lookup() needs a table with at least one entry.")
    if not (is_integer(index) if type(index) is Symbol else index == int(index)):  # type: ignore[comparison-overlap]
        raise InputError(
            f"{caller()}: lookup() needs a whole number as its index. Count the thresholds that are passed, as in "
            "lookup(table, (x > 0.25) + (x > 0.5))."
        )
    index = clamp(index, 0, len(table) - 1)
    if type(index) is not Symbol:  # type: ignore[comparison-overlap]
        return table[int(index)]
    if not all(isinstance(entry, int | float) and math.isfinite(entry) for entry in table):
        return pick(index, dict(enumerate(table)))
    return _traced("lookup", index, detail=tuple(int(e) if isinstance(e, int) else float(e) for e in table))


def negate(flag: Flag) -> Flag:
    symbol: Any = flag
    twice = type(symbol) is Symbol and symbol.op == "sub" and symbol.flag
    return symbol.args[1] if twice else 1 - flag


def rarely(condition: Flag) -> Flag:
    """The same flag. A desktop's compiler then moves what depends on it out of the cycle's way."""
    test: Any = condition
    if type(test) is Symbol:
        negated = test.op == "sub" and test.flag
        (test.args[1] if negated else test).expected = negated  # type: ignore[union-attr]
    return condition


def all_of(flags: Iterable[Flag]) -> Flag:
    return reduce(operator.and_, flags, 1)


def any_of(flags: Iterable[Flag]) -> Flag:
    return reduce(operator.or_, flags, 0)


def minimum(first: N, *others: N) -> N:
    for other in others:
        symbol = _traced("min", first, other)
        first = (first if first < other else other) if symbol is None else symbol
    return first


def maximum(first: N, *others: N) -> N:
    for other in others:
        symbol = _traced("max", first, other)
        first = (first if first > other else other) if symbol is None else symbol
    return first


def clamp(x: N, low: N, high: N) -> N:
    return minimum(maximum(x, low), high)


def limit(x: Real, bound: Real) -> Real:
    return clamp(x, -bound, bound)


def known(x: Real, low: float, high: float) -> Real:
    """States a range that holds by reasoning which intervals cannot follow, such as a unit length.

    The fixed-point engine saturates to it, and gains bits. The `python` engine checks it, and in generated
    floating point it costs nothing.
    """
    if type(x) is Symbol or type(low) is Symbol or type(high) is Symbol:  # type: ignore[comparison-overlap]
        ends = _constant("known", low), _constant("known", high)
        if ends[0] > ends[1]:
            raise InputError(
                f"{caller()}: known() has a range from {low:g} down to {high:g}. Put the low end first."
            )
        symbol: Real = _traced("known", x, detail=ends)
        return symbol
    if (broken := BROKEN_BOUNDS.get()) is not None and not low <= x <= high:
        slack = _SLACK * max(abs(low), abs(high))
        if not low - slack <= x <= high + slack:
            broken.setdefault(caller(), (x, low, high))
    return x


def _constant(function: str, bound: Any) -> float:
    if type(bound) is Symbol or not math.isfinite(bound):
        raise InputError(
            f"{caller()}: the bound of {function}() must be a finite constant, not a gain or a signal. Give it a "
            "wide one, and clamp() the result."
        )
    return float(bound)


def sign(x: Real) -> Real:
    """+1 at and above zero, otherwise -1."""
    return select(x >= 0.0, 1.0, -1.0)


def sqrt(x: Real) -> Real:
    """The root, or zero for a negative number."""
    symbol: Real | None = _traced("sqrt", x)
    return math.sqrt(x if x > 0.0 else 0.0) if symbol is None else symbol


def ratio(numerator: Real, denominator: Real, bound: float) -> Real:
    """A quotient that saturates at +-`bound`, for a denominator that is positive but may reach zero."""
    if type(numerator) is not Symbol and type(denominator) is not Symbol:  # type: ignore[comparison-overlap]
        return limit(numerator / maximum(denominator, _TINY), bound)
    if _constant("ratio", bound) < 0:
        raise InputError(f"{caller()}: the bound of ratio() must not be negative.")
    symbol: Real = _traced("ratio", numerator, denominator, detail=float(bound))
    return symbol


def raised(x: Real, exponent: int) -> Real:
    """A whole power by multiplication, as C computes it; Python's own ** may round the last bit otherwise."""
    return reduce(operator.mul, [x] * exponent, 1.0)


def total(terms: Iterable[Real]) -> Real:
    """A sum from left to right, as C computes it; from 3.12 on, Python's own sum() rounds otherwise."""
    return reduce(operator.add, terms, 0.0)


def fraction(x: Real) -> Real:
    """What `x` has above the whole number below it."""
    symbol: Real | None = _traced("fraction", x)
    if symbol is not None:
        return symbol
    rest = x - int(x) if abs(x) < 2.0**52 else 0.0
    return rest + 1.0 if rest < 0.0 else rest
