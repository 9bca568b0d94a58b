"""The floating-point back end. `real` is double or float, as the generated header says."""

from typing import NamedTuple

from fsw.codegen.graph import Operand, Symbol
from fsw.codegen.intervals import Intervals
from fsw.codegen.lowering import INFIX, Lowering
from fsw.codegen.machine import Port, Trace
from fsw.codegen.statements import Guard

_LARGEST_WHOLE = 2**31 - 128  # that both a float and an int32_t hold


class Value(NamedTuple):
    text: str
    integer: bool

    @property
    def real(self) -> str:
        return f"(real){self.text}" if self.integer else self.text


def _literal(number: float) -> str:
    return f"REAL({float(number)!r})"


class FloatingLowering(Lowering[Value]):
    def run(self, trace: Trace) -> None:
        self._intervals = Intervals(trace.symbols)
        super().run(trace)

    def text(self, value: Value) -> str:
        return value.text

    def type(self, value: Value) -> str:
        return "int32_t" if value.integer else "real"

    def spelt(self, value: Value, text: str) -> Value:
        return value._replace(text=text)

    def constant(self, number: float) -> Value:
        if isinstance(number, int):
            return Value(str(int(number)) if number >= 0 else f"({number})", True)
        return Value(_literal(number), False)

    def load(self, port: Port) -> Value:
        field = port.field
        if field.integer:
            conversion = "{}" if port.wire or port.array == "state" else "(int32_t){}"
            return Value(self.read("int32_t", port, conversion), True)
        conversion = f"(real){{}} * REAL(0x1p{-field.bits})" if port.wire else "{}"
        return Value(self.read("real", port, conversion), False)

    def operate(self, symbol: Symbol, args: list[Value]) -> Value:
        op, integer = symbol.op, symbol.integer
        if op == "known":
            return args[0]
        type_ = "int32_t" if integer else "real"
        operands = args[1:] if op == "select" else args
        whole = op != "div" and all(arg.integer for arg in operands)
        texts = [arg.text if whole else arg.real for arg in operands]
        if op == "select":
            return Value(self.choose(type_, args[0].text, *texts), integer)
        if op in INFIX:
            text = f"{texts[0]} {INFIX[op]} {texts[1]}"
        elif op == "neg":
            text = f"-{texts[0]}"
        elif op == "lookup":
            entries = [str(int(entry)) if integer else _literal(entry) for entry in symbol.detail]
            text = f"{self.unit.table(type_, entries)}[{texts[0]}]"
        else:
            texts += [_literal(symbol.detail)] if op == "ratio" else []
            text = f"{'int' if integer else 'real'}_{op}({', '.join(texts)})"
        return Value(self.define(type_, text), integer)

    def stored(self, port: Port, operand: Operand, guards: tuple[Guard, ...]) -> str:
        field, value = port.field, self.value(operand)
        passes = self._intervals.may_pass(operand, port)
        if field.integer:
            ends = f"{_literal(field.low)}, {_literal(min(field.high, _LARGEST_WHOLE))}"
            whole = value.text if value.integer else f"(int32_t)real_clamp({value.text}, {ends})"
            cast = port.cast if port.wire or port.array == "state" else "(real)"
            return cast + _bounded("int", whole, str(int(field.low)), str(int(field.high)), *passes)
        if port.wire:
            low, high = field.raw_range
            return f"real_to_wire({value.real} * REAL(0x1p{field.bits}), {low}, {high})"
        return _bounded("real", value.real, _literal(field.low), _literal(field.high), *passes)


def _bounded(family: str, text: str, low: str, high: str, below: bool, above: bool) -> str:
    if below and above:
        return f"{family}_clamp({text}, {low}, {high})"
    return f"{family}_max({text}, {low})" if below else f"{family}_min({text}, {high})" if above else text
