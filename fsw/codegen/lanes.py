"""The back end that computes several runs at once, one in each lane of a vector. See `c/lanes.h`."""

from collections.abc import Collection
from functools import reduce

from fsw.codegen.compiler import c_sources
from fsw.codegen.derived import Derived
from fsw.codegen.graph import Operand, Symbol, is_constant, is_flag, is_integer
from fsw.codegen.intervals import Intervals
from fsw.codegen.listing import Dialect
from fsw.codegen.lowering import INFIX, Lowering
from fsw.codegen.machine import Machine, Port, Trace
from fsw.codegen.statements import Guard, identifier
from fsw.codegen.unit import Unit

_DIALECT = Dialect(taken="lanes_any({})", not_taken="!lanes_all({})", zero="({}){{0}}", assigns=False)


def print_lanes(machine: Machine, entries: Collection[str]) -> dict[str, str]:
    """NAME_lanes.c, for one C file to include. `NAME_MEMBERS(X)` lists the state, which is named as in NAME.h."""
    name = f"{machine.name}_lanes"
    unit = Unit(name, _DIALECT, on_desktop=True)
    derived = Derived()
    arrays = {"state": f"{name}_state *restrict state", "parameters": "const lanes *restrict parameters"}
    for each in entries:
        entry, lowering = machine.entries[each], _LanesLowering(unit, each)
        lowering.run(machine.traces[each])
        types = dict.fromkeys(entry.inputs, "const lanes") | dict.fromkeys(entry.outputs, "lanes")
        statements = lowering.statements
        unit.entry(
            each,
            arrays | {array: f"{type_} *restrict {array}" for array, type_ in types.items()},
            derived.take_from(statements, entry.inputs) if entry.every_cycle else statements,
        )
    unit.entry("derive", arrays, derived.statements)
    members = [identifier(field.name) for field in machine.state.fields]
    head = [
        '#include "lanes.h"\n',
        f"#define {machine.name.upper()}_MEMBERS(X) {' '.join(f'X({member})' for member in members)}",
        f"typedef struct {{\n    lanes {', '.join(members)};\n{derived.member()}}} {name}_state;\n",
    ]
    return {f"{name}.c": "\n".join([*head, unit.text()])} | c_sources(__file__, "lanes.h")


class _LanesLowering(Lowering[str]):
    def run(self, trace: Trace) -> None:
        self._intervals = Intervals(trace.symbols)
        super().run(trace)

    def begin(self) -> None:
        super().begin()
        self._masks: dict[str, str] = {}  # where each value is not zero; often only this is printed

    def text(self, value: str) -> str:
        return value

    def type(self, value: str) -> str:
        return "lanes"

    def spelt(self, value: str, text: str) -> str:
        return text

    def constant(self, number: float) -> str:
        return f"LANES({float(number)!r})"

    def load(self, port: Port) -> str:
        scaled = port.wire and not port.field.integer
        return self.read("lanes", port, f"{{}} * 0x1p{-port.field.bits}" if scaled else "{}")

    def operate(self, symbol: Symbol, args: list[str]) -> str:
        op, listed = symbol.op, ", ".join(args)
        match op:
            case "known":
                return args[0]
            case "select":
                mask = self.condition(args[0])
                return self.define(
                    "lanes", f"lanes_select({mask}, {args[1]}, {args[2]})", (mask, args[1], args[2])
                )
            case "eq" if is_constant(symbol.args[1], 0):
                return self._flag(f"lanes_not({self.condition(args[0])})")
            case "lt" | "le" | "eq":
                return self._flag(f"lanes_{op}({listed})")
            case "sub" if symbol.flag:
                return self._flag(f"lanes_not({self.condition(args[1])})")
            case "and" | "or":
                mask = f"lanes_{op}({', '.join(map(self.condition, args))})"
                if all(map(is_flag, symbol.args)):
                    return self._flag(mask)
                text = self.define("lanes", f"lanes_{op}_bits({listed})")
                if op == "or":
                    self._masks[text] = self.define("lanes_mask", mask)
                return text
            case "neg":
                text = f"0.0 - {args[0]}" if symbol.integer else f"-{args[0]}"  # a whole number is never -0
            case "add" | "sub" | "mul" | "div":
                whole = op == "mul" and symbol.integer and not symbol.flag
                text = f"{args[0]} {INFIX[op]} {args[1]}{' + 0.0' * whole}"
            case "lookup":
                text = f"lanes_lookup({self.unit.table('double', [repr(float(n)) for n in symbol.detail])}, {listed})"
            case "ratio":
                text = f"lanes_ratio({listed}, {symbol.detail!r})"
            case _:
                text = f"lanes_{op}({listed})"
        return self.define("lanes", text)

    def _flag(self, mask: str) -> str:
        mask = self.define("lanes_mask", mask)
        self._masks[text := self.define("lanes", f"lanes_flag({mask})")] = mask
        return text

    def condition(self, value: str) -> str:
        if value not in self._masks:
            self._masks[value] = self.define("lanes_mask", f"lanes_true({value})")
        return self._masks[value]

    def stored(self, port: Port, operand: Operand, guards: tuple[Guard, ...]) -> str:
        """The lanes that keep their value write it again."""
        field, value = port.field, self.value(operand)
        if port.wire and not field.integer:
            value = f"lanes_to_wire({value} * 0x1p{field.bits}, {field.raw_range[0]}, {field.raw_range[1]})"
        elif any(self._intervals.may_pass(operand, port)):
            value = f"lanes_clamp({value}, {field.low!r}, {field.high!r})"
        value = f"lanes_cut({value})" if field.integer and not is_integer(operand) else value
        masks = [condition if taken else f"lanes_not({condition})" for condition, taken in guards]
        mask = reduce(lambda one, other: f"lanes_and({one}, {other})", masks) if masks else ""
        return f"lanes_select({mask}, {value}, {self.place(port)})" if mask else value
