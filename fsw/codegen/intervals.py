"""The ranges in which floating-point values are sure to lie. They spare a store its clamp."""

import math
from collections.abc import Sequence

from fsw.codegen.graph import Operand, Symbol
from fsw.codegen.machine import Port

Interval = tuple[float, float]

ANY = (-math.inf, math.inf)  # NaN too
_ROUNDING = 1e-6  # more than that of a float
_LARGEST_WHOLE = 2**31 - 1
_LARGEST = 1e30


class Intervals:
    def __init__(self, symbols: Sequence[Symbol], arguments: dict[int, Interval] | None = None) -> None:
        self._found = arguments or {}
        self._results: dict[int, list[Interval]] = {}
        for symbol in symbols:
            if symbol.op == "call":
                body, given = symbol.detail, map(self.of, symbol.args)
                inner = Intervals(
                    body.symbols,
                    {each.index: next(given) for group in body.arguments.values() for each in group},
                )
                self._results[symbol.index] = list(map(inner.of, body.results))
            elif symbol.index not in self._found:
                self._found[symbol.index] = self._interval(symbol)

    def of(self, operand: Operand) -> Interval:
        return self._found[operand.index] if isinstance(operand, Symbol) else (operand, operand)

    def may_pass(self, operand: Operand, port: Port) -> tuple[bool, bool]:
        """Whether it can lie below the port's range, and whether above it."""
        low, high = self.of(operand)
        return low < port.field.low, high > port.field.high

    def _interval(self, symbol: Symbol) -> Interval:
        if symbol.op == "load":
            field = symbol.detail.field
            if field.high == math.inf:
                return ANY
            low, high = map(field.value, field.raw_range) if symbol.detail.wire else (field.low, field.high)
            return low, high
        if symbol.op == "result":
            return self._results[symbol.args[0].index][int(symbol.detail)]  # type: ignore[union-attr]
        if symbol.flag:
            return 0, 1
        a, *others = map(self.of, symbol.args[1:] if symbol.op == "select" else symbol.args)
        b = others[0] if others else a
        match symbol.op:
            case "known":
                return a
            case "select":
                return min(a[0], b[0]), max(a[1], b[1])
            case "neg":
                return -a[1], -a[0]
            case "abs" if a != ANY:
                return 0, max(-a[0], a[1])
            case "max" if b != ANY:  # NaN gives the second operand
                return max(a[0], b[0]), max(a[1], b[1])
            case "min" if b != ANY:
                return min(a[0], b[0]), b[1] if a == ANY else min(a[1], b[1])
            case "ratio":
                return -symbol.detail, symbol.detail
            case "add" | "sub" | "mul" if max(map(abs, (*a, *b))) < _LARGEST:
                return _arithmetic(symbol, a, b)
        return ANY


def _arithmetic(symbol: Symbol, a: Interval, b: Interval) -> Interval:
    op = symbol.op
    corners = [x + y if op == "add" else x - y if op == "sub" else x * y for x in a for y in b]
    peak = max(map(abs, corners))
    if peak > (_LARGEST_WHOLE if symbol.integer else _LARGEST):
        return ANY
    shrinks = op == "mul" and any(set(map(abs, each)) <= {0, 1} for each in (a, b))  # such an end is exact
    exact = symbol.integer or shrinks
    slack = 0 if exact else _ROUNDING * (peak if op == "mul" else max(peak, *map(abs, (*a, *b))))
    never_negative = op != "sub" and min(a[0], b[0]) >= 0
    return max(min(corners) - slack, 0 if never_negative else -math.inf), max(corners) + slack
