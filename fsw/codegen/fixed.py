"""The fixed-point back end. It follows the exact interval of every integer that it prints.

A factor has 32 bits. A product has 64, and keeps them through sums, comparisons and clamps; it is
rounded only when it becomes a factor or is stored, by when a clamp has often made its range small.
Each value takes the binary point at which its interval fits, which is the proof that nothing overflows.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from fsw.codegen.graph import Operand, Symbol
from fsw.codegen.lowering import INFIX, Lowering
from fsw.codegen.machine import Port
from fsw.codegen.precision import Estimate, Precision
from fsw.codegen.statements import Guard
from fsw.codegen.unit import Unit
from protocol.dictionary import INT32_MAX, fraction_bits
from protocol.errors import InputError

WIDE_MAX = 3 * 2**61 - 1  # leaves room to add a rounding constant
_AMPLE = 56  # bits of a sum that are plenty
_UNEVEN = 4  # bits that a vector's smaller components may give up to share the binary point of the largest


class Fixed(NamedTuple):
    """An integer expression between `low` and `high` that stands for itself times 2**-bits."""

    text: str
    bits: int
    low: int
    high: int
    wide: bool = False

    @property
    def peak(self) -> int:
        return max(-self.low, self.high)

    @property
    def magnitude(self) -> float:
        return math.ldexp(self.peak, -self.bits)


def _integer(raw: int, bits: int) -> Fixed:
    wide = abs(raw) > INT32_MAX
    text = f"INT64_C({raw})" if wide else str(raw) if raw >= 0 else f"({raw})"
    return Fixed(text, bits, raw, raw, wide)


def _shifted(raw: int, places: int) -> int:
    """raw x 2**places, rounded to nearest with ties upwards."""
    return raw << places if places >= 0 else (raw + (1 << (-places - 1))) >> -places


def _fitting_bits(values: list[Fixed], most: int, summed: bool = False) -> int:
    """The finest binary point, no finer than the values' own, at which each (or their sum) stays within `most`."""
    bits = max((value.bits for value in values if value.peak), default=0)
    while True:
        peaks = [max(-_shifted(v.low, bits - v.bits), _shifted(v.high, bits - v.bits)) for v in values]
        peak = sum(peaks) if summed else max(peaks)
        if peak <= most:
            return bits
        bits -= max(1, peak.bit_length() - most.bit_length())


def _filled(value: Fixed) -> Fixed:
    """The interval at the finest binary point at which it is an operand."""
    fine = Fixed("", value.bits + 31, value.low << 31, value.high << 31)
    bits = _fitting_bits([fine], INT32_MAX)
    return Fixed("", bits, _shifted(fine.low, bits - fine.bits), _shifted(fine.high, bits - fine.bits))


class FixedLowering(Lowering[Fixed]):
    def __init__(self, unit: Unit, entry: str, precision: Precision) -> None:
        super().__init__(unit, entry)
        self.precision = precision

    def begin(self) -> None:
        super().begin()
        self._rescaled: dict[tuple[str, int, int, int], str] = {}
        # How some wide values were made. One that is rounded to 32 bits is made again there, which is cheaper.
        self._clamped: dict[str, Fixed] = {}  # from this, bounded by constants
        self._widened: dict[str, tuple[Fixed, int]] = {}  # from this, moved left by so many places
        self._selected: dict[str, tuple[str, Fixed, Fixed]] = {}  # by this condition, with one arm of 32 bits
        self._returned: dict[int, list[Estimate]] = {}

    def text(self, value: Fixed) -> str:
        return value.text

    def type(self, value: Fixed) -> str:
        return "int64_t" if value.wide else "int32_t"

    def spelt(self, value: Fixed, text: str) -> Fixed:
        return value._replace(text=text)

    def note(self, value: Fixed) -> str:
        return f"2^{-value.bits}" if value.bits else ""

    def operands(self, values: list[Fixed], within: float | None) -> list[Fixed]:
        """Scaled to fill 32 bits. The statements of an operation then seldom depend on the unit."""
        if within and all(value.magnitude <= within for value in values):
            top = _filled(self.constant(within))
            values = [self._rescale(value, top.bits) for value in values]
            return [value._replace(low=-top.peak, high=top.peak) for value in values]
        own = [_filled(value).bits for value in values if value.peak] or [0]
        if max(own) - min(own) > _UNEVEN:
            return [self._rescale(value, _filled(value).bits) for value in values]
        values = [self._rescale(value, min(own)) for value in values]
        peak = max(value.peak for value in values)
        return [value._replace(low=-peak, high=peak) for value in values] if len(values) > 1 else values

    def outcome(self, values: list[Fixed]) -> list[Fixed]:
        """A result that has been bounded is rounded here, once, and not at each call."""
        if any(value.text in self._clamped or not value.wide for value in values):
            return [self._rescale(value, self._factor_bits(value)) for value in values]
        return values

    def whole(self, text: str) -> str:
        return f"NARROW({text})"

    def passed(self, argument: Symbol, operand: Operand, value: Fixed) -> None:
        rounded = self.value(operand).bits > value.bits
        self.precision.receive(argument, self.precision.pass_on(operand, math.ldexp(rounded, -value.bits)))

    def called(self, call: Symbol, results: list[Fixed]) -> None:
        steps = [math.ldexp(not call.detail.exact, -value.bits) for value in results]
        self._returned[call.index] = list(map(self.precision.pass_on, call.detail.results, steps))

    def returned(self, result: Symbol) -> None:
        self.precision.receive(result, self._returned[result.args[0].index][result.detail])  # type: ignore[union-attr]

    def constant(self, number: float) -> Fixed:
        if isinstance(number, int) or number == 0:
            return _integer(int(number), 0)
        bits = fraction_bits(abs(number))
        raw = round(math.ldexp(number, bits))
        zeros = (raw & -raw).bit_length() - 1
        return _integer(raw >> zeros, bits - zeros)

    def load(self, port: Port) -> Fixed:
        return Fixed(self.read("int32_t", port), port.field.bits, *port.field.raw_range)

    def stored(self, port: Port, operand: Operand, guards: tuple[Guard, ...]) -> str:
        field, value = port.field, self.value(operand)
        if field.integer and value.bits > 0:  # a real number is cut towards zero, as on the other engines
            value = self._rescale(value, min(value.bits, 62))
            low, high = (int(Fraction(end, 1 << value.bits)) for end in (value.low, value.high))
            value = self._make(f"{value.text} / INT64_C({1 << value.bits})", 0, low, high, wide=True)
        value = self._narrowed(value, field.bits - value.bits, *field.raw_range)
        return port.cast + value.text

    def operate(self, symbol: Symbol, args: list[Fixed]) -> Fixed:
        result = self._dispatch(symbol, args)
        if symbol.integer and (result.peak > INT32_MAX or result.bits):
            raise self._refusal("this whole number can pass 2^31", "Bound it with clamp().")
        if result.magnitude > 1e36:
            raise self._refusal("the range of this value has grown past 1e36", "Bound it with clamp().")
        factors = args if symbol.op == "mul" else ()
        roundings = [arg.peak > INT32_MAX and math.ldexp(1, -self._factor_bits(arg)) for arg in factors]
        self.precision.follow(symbol, self.line, result.magnitude, result.bits, roundings)
        return result

    def _refusal(self, what: str, cure: str) -> InputError:
        if self.line and self.line.ours:
            cure = (
                "Fixed point cannot hold what this scenario asks of the flight software. Look for a limit, "
                "inertia or period in the wrong unit, or for a law whose torque has no bound."
            )
        return InputError(f"{self.line}: {what}. {cure}")

    def _dispatch(self, symbol: Symbol, args: list[Fixed]) -> Fixed:
        op, a = symbol.op, args[0]
        match op:
            case "add" | "sub":
                return self._sum(op, a, args[1])
            case "mul":
                return self._product(a, args[1], symbol.integer)
            case "div" | "ratio":
                return self._quotient(a, args[1], symbol.detail)
            case "min" | "max":
                return self._extreme(op, a, args[1])
            case "known":
                low, high = symbol.detail
                ends = (math.ceil(low), math.floor(high)) if symbol.integer else (low, high)
                return self._clamp(a, *map(self.constant, ends))
            case "neg":
                return self._make(f"-{a.text}", a.bits, -a.high, -a.low, a.wide)
            case "abs":
                return self._make(
                    f"{_family(a)}_abs({a.text})", a.bits, max(0, a.low, -a.high), a.peak, a.wide
                )
            case "lt" | "le" | "eq":
                return self._comparison(op, a, args[1])
            case "and" | "or":
                b = args[1]
                top = 2 ** max(a.peak, b.peak).bit_length() - 1
                low = -top - 1 if min(a.low, b.low) < 0 else 0
                return self._make(f"{a.text} {INFIX[op]} {b.text}", 0, low, top, -low > INT32_MAX)
            case "select":
                return self._selection(a, args[1], args[2])
            case "sqrt":
                return self._root(a)
            case "fraction":
                return self._fraction(a)
            case _:
                return self._lookup(symbol, a)

    def _make(self, text: str, bits: int, low: int, high: int, wide: bool = False) -> Fixed:
        assert max(-low, high) <= (WIDE_MAX if wide else INT32_MAX), "the overflow proof has a hole"
        if low == high:
            return _integer(low, bits)
        return Fixed(self.define("int64_t" if wide else "int32_t", text), bits, low, high, wide)

    def _rescale(self, value: Fixed, bits: int) -> Fixed:
        """`value` with another binary point; in 32 bits if it fits them."""
        places = bits - value.bits
        if not (places or value.wide) and value.low < value.high:
            return value
        low, high = _shifted(value.low, places), _shifted(value.high, places)
        if low == high:
            return _integer(low, bits)
        if max(-low, high) <= INT32_MAX:
            return self._narrowed(value, places, low, high)._replace(bits=bits)
        if places < 0:  # what is dropped lies far below the last bit of any result, so it need not be rounded
            low, high = value.low >> -places, value.high >> -places
        if places == 0:
            return value
        key = (value.text, places, low, high)
        if key not in self._rescaled:
            left = f"{'' if value.wide else '(int64_t)'}{value.text} * INT64_C({1 << max(places, 0)})"
            text = left if places > 0 else f"{value.text} >> {-places}"
            self._rescaled[key] = self._make(text, bits, low, high, wide=True).text
            if places > 0:
                self._widened[self._rescaled[key]] = value, places
        return Fixed(self._rescaled[key], bits, low, high, wide=True)

    def _narrowed(self, value: Fixed, places: int, low: int, high: int) -> Fixed:
        """The integer of `value` times 2**places, rounded, and saturated to `low` and `high` of 32 bits."""
        ends = _shifted(value.low, places), _shifted(value.high, places)
        low, high = (min(max(end, low), high) for end in ends)
        if low == high:
            return _integer(low, 0)
        key = (value.text, places, low, high)
        if key not in self._rescaled:
            first = len(self.statements)
            self._rescaled[key] = self._narrowing(value._replace(bits=0), places, low, high).text
            for statement in self.statements[first:]:
                statement.repacks = value.wide and not statement.choice
        return Fixed(self._rescaled[key], 0, low, high)

    def _narrowing(self, value: Fixed, places: int, low: int, high: int) -> Fixed:
        """Rounding keeps the order, so it may come before bounds and selections."""
        if value.text in self._widened:
            source, more = self._widened[value.text]
            return self._narrowed(source, places + more, low, high)
        if value.text in self._clamped and places < 0:
            return self._narrowed(self._clamped[value.text], places, low, high)
        if value.text in self._selected:
            condition, *arms = self._selected[value.text]
            a, b = (self._narrowed(arm, places, low, high) for arm in arms)
            text = self.choose("int32_t", condition, a.text, b.text)
            first, again = self.statements[int(value.text[1:])], self.statements[-1]
            again.beside, again.name = first, first.name
            return Fixed(text, 0, low, high)
        ends, top = (_shifted(value.low, places), _shifted(value.high, places)), max(-low, high)
        if places > 0:  # the bounds come first, lest the shift overflow
            places = min(places, 32)
            near = self._clamp(value, _integer(low >> places, 0), _integer(-(-high >> places), 0))
            ends, text = (near.low << places, near.high << places), near.text
            wide = near.wide or max(-ends[0], ends[1]) > INT32_MAX
            factor = f"INT64_C({1 << places})" if wide else 1 << places
            value = self._make(f"{text} * {factor}", 0, *ends, wide)
        elif places < -62:
            half = self._make(f"{value.text} >> 31", 0, value.low >> 31, value.high >> 31, value.wide)
            return self._narrowed(half, places + 31, low, high)
        elif places and ends == (low, high):
            value = self._make(f"wide_narrow({value.text}, {-places})", 0, *ends)
        elif places:
            text = f"wide_limit({value.text}, {-places}, {top})"
            value = self._make(text, 0, max(ends[0], -top), min(ends[1], top))
        value = self._clamp(value, _integer(low, 0), _integer(high, 0))
        return self._make(f"NARROW({value.text})", 0, low, high) if value.wide else value

    @staticmethod
    def _factor_bits(value: Fixed) -> int:
        return value.bits if 0 < value.peak <= INT32_MAX else _fitting_bits([value], INT32_MAX)

    def _aligned(self, a: Fixed, b: Fixed, summed: bool = False) -> tuple[Fixed, Fixed]:
        bits = _fitting_bits([a, b], WIDE_MAX, summed)
        coarser = min((a, b), key=lambda value: value.bits)
        if coarser.low < coarser.high and coarser.peak >> _AMPLE:  # then only the other need be shifted
            bits = min(bits, coarser.bits)
        return self._rescale(a, bits), self._rescale(b, bits)

    def _sum(self, op: str, a: Fixed, b: Fixed) -> Fixed:
        a, b = self._aligned(a, b, summed=True)
        low, high = (a.low + b.low, a.high + b.high) if op == "add" else (a.low - b.high, a.high - b.low)
        wide = a.wide or b.wide or max(-low, high) > INT32_MAX
        left = f"(int64_t){a.text}" if wide and not a.wide else a.text
        return self._make(f"{left} {INFIX[op]} {b.text}", a.bits, low, high, wide)

    def _product(self, a: Fixed, b: Fixed, integer: bool) -> Fixed:
        for unit, other in ((a, b), (b, a)):
            if unit.low == unit.high == 1 and not integer:  # a power of two only moves the point
                return other._replace(bits=other.bits + unit.bits)
        a, b = (self._rescale(value, self._factor_bits(value)) for value in (a, b))
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        low, high = min(corners), max(corners)
        low = max(low, 0) if a.text == b.text else low
        wide = max(-low, high) > INT32_MAX
        text = f"wide_product({a.text}, {b.text})" if wide else f"{a.text} * {b.text}"
        if a.text == b.text:
            text = f"wide_square({a.text})" if wide else f"NARROW(wide_square({a.text}))"
        return self._make(text, a.bits + b.bits, low, high, wide)

    def _quotient(self, a: Fixed, b: Fixed, bound: float | None) -> Fixed:
        if bound is None and b.low <= 0 <= b.high:
            raise self._refusal(
                f"the divisor ranges from {math.ldexp(b.low, -b.bits):.4g} to "
                f"{math.ldexp(b.high, -b.bits):.4g}, which includes zero",
                "Write ratio(a, b, bound), or keep the divisor away from zero with maximum(b, least).",
            )
        if bound is None and b.high < 0:
            a, b = (self._make(f"-{v.text}", v.bits, -v.high, -v.low, v.wide) for v in (a, b))
        natural = a.magnitude / math.ldexp(b.low, -b.bits) if b.low > 0 else math.inf
        bound = min(natural, math.inf if bound is None else bound)
        if bound == 0 or a.peak == 0:
            return _integer(0, 0)
        bits = fraction_bits(bound)
        top = math.ceil(math.ldexp(bound, bits))
        text = f"wide_ratio({a.text}, {b.text}, {bits + b.bits - a.bits}, {top})"
        return self._make(text, bits, -top if a.low < 0 else 0, top if a.high > 0 else 0)

    def _extreme(self, op: str, first: Fixed, second: Fixed) -> Fixed:
        bits = max(first.bits, second.bits)
        for lower, upper in ((first, second), (second, first)):
            if lower.high << (bits - lower.bits) <= upper.low << (bits - upper.bits):
                return lower if op == "min" else upper
        a, b = self._aligned(first, second)
        extreme = min if op == "min" else max
        text = f"{_family(a, b)}_{op}({a.text}, {b.text})"
        result = self._make(text, a.bits, extreme(a.low, b.low), extreme(a.high, b.high), a.wide or b.wide)
        if a.wide and b.low == b.high and result.low < result.high:
            self._clamped[result.text] = self._clamped.get(a.text, a)
        return result

    def _clamp(self, value: Fixed, low: Fixed, high: Fixed) -> Fixed:
        return self._extreme("min", self._extreme("max", value, low), high)

    def _comparison(self, op: str, a: Fixed, b: Fixed) -> Fixed:
        a, b = self._aligned(a, b)
        if a.high < b.low or a.low > b.high or a.text == b.text:
            holds = op != "lt" if a.text == b.text else op != "eq" and a.high < b.low
            return _integer(int(holds), 0)
        return self._make(f"{a.text} {INFIX[op]} {b.text}", 0, 0, 1)

    def _selection(self, condition: Fixed, a: Fixed, b: Fixed) -> Fixed:
        if condition.low == condition.high:
            return a if condition.low else b
        bounded = [arm.text in self._clamped for arm in (a, b) if arm.wide]
        fits = not bounded or (all(bounded) and any(arm.low < arm.high and not arm.wide for arm in (a, b)))
        bits = _fitting_bits([a, b], INT32_MAX if fits else WIDE_MAX)
        cheap = any(not arm.wide or arm.low == arm.high or arm.text in self._selected for arm in (a, b))
        a, b = self._rescale(a, bits), self._rescale(b, bits)
        wide = a.wide or b.wide
        name = self.choose("int64_t" if wide else "int32_t", condition.text, a.text, b.text)
        if wide and cheap:
            self._selected[name] = condition.text, a, b
        return Fixed(name, bits, min(a.low, b.low), max(a.high, b.high), wide)

    def _root(self, a: Fixed) -> Fixed:
        a = self._extreme("max", a, _integer(0, 0))
        if a.high == 0:
            return a
        bits = (a.bits + 61 - a.high.bit_length()) // 2
        a = self._rescale(a, 2 * bits)
        return self._make(f"wide_sqrt({a.text})", bits, math.isqrt(a.low), math.isqrt(a.high))

    def _fraction(self, a: Fixed) -> Fixed:
        if a.bits <= 0:
            return _integer(0, 0)
        a = self._rescale(a, min(a.bits, 31))
        mask = (1 << a.bits) - 1
        return self._make(f"wide_low({a.text}, {a.bits})", a.bits, 0, mask)

    def _lookup(self, symbol: Symbol, index: Fixed) -> Fixed:
        bits = 0 if symbol.integer else fraction_bits(max(map(abs, symbol.detail)) or 1.0)
        raws = [round(math.ldexp(entry, bits)) for entry in symbol.detail]
        if min(raws) == max(raws):
            return _integer(raws[0], bits)
        return self._make(
            f"{self.unit.table('int32_t', list(map(str, raws)))}[{index.text}]", bits, min(raws), max(raws)
        )


def _family(*values: Fixed) -> str:
    return "wide" if any(value.wide for value in values) else "int"
