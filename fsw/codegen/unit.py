"""What the functions of one C file share: the names of the ports, the tables and the operations."""

import re
from collections.abc import Mapping, Sequence

from fsw.codegen.branches import arrange
from fsw.codegen.expressions import condense
from fsw.codegen.listing import Dialect, Listing, Names
from fsw.codegen.machine import Port
from fsw.codegen.operations import Operation
from fsw.codegen.placement import place_early
from fsw.codegen.stages import divide, stage_numbers
from fsw.codegen.statements import COMMENT, Item, Stage, Statement, comment, identifier

_WORD = re.compile(r"\w+")


class Unit:
    def __init__(self, name: str, dialect: Dialect | None = None, on_desktop: bool = False) -> None:
        """`on_desktop` speed counts for more than size."""
        self.on_desktop = on_desktop
        self._name, self._names, self.dialect = name, Names(), dialect or Dialect()
        self._ports: dict[tuple[str, int], str] = {}
        self._places: dict[str, tuple[str, int]] = {}
        self._named: dict[object, str] = {}
        self._definitions: dict[str, str] = {}  # each after those that it uses
        self._entries: list[str] = []

    def port(self, entry: str, port: Port) -> str:
        """An element of an argument, by a name for its place."""
        group = "parameter" if port.array == "parameters" else f"{entry}_{port.array}"
        if (group, port.index) not in self._ports:
            name = self._names.unique(identifier(f"{group}_{port.field.name}").upper())
            self._ports[group, port.index] = name
            self._places[f"{port.array}[{name}]"] = group, port.index
        return f"{port.array}[{self._ports[group, port.index]}]"

    def run_of_ports(self, texts: Sequence[str]) -> str:
        """A pointer to the first, if these are ports that follow each other."""
        group, start = self._places.get(texts[0], ("", 0))
        follow = all(self._places.get(text) == (group, start + place) for place, text in enumerate(texts))
        return f"&{texts[0]}" if follow else ""

    def table(self, type_: str, entries: Sequence[str]) -> str:
        if (key := (type_, *entries)) not in self._named:
            self._named[key] = name = f"table{len(self._named)}"
            self._definitions[name] = f"static const {type_} {name}[] = {{{', '.join(entries)}}};\n"
        return self._named[key]

    def operation(
        self, operation: Operation, returns: str, arguments: Mapping[str, str], statements: list[Statement]
    ) -> str:
        """The name of the function that has these statements."""
        key = operation.name, *arguments.values(), *((s.type, s.target, s.expression) for s in statements)
        if key not in self._named:
            listing = Listing(
                Stage("", None, self._ordered("", statements)), arguments, self._names, self.dialect
            )
            text = listing.text(f"OPERATION {returns} @({', '.join(arguments.values())})")
            code = COMMENT.sub("", text)
            if code not in self._named:
                self._named[code] = name = self._names.unique(operation.name)
                self._definitions[name] = f"{comment(operation.description)}\n{text.replace('@', name)}"
            self._named[key] = self._named[code]
        return self._named[key]

    def entry(self, name: str, arguments: Mapping[str, str], statements: list[Statement]) -> None:
        root = Stage(name, None, divide(name, self._ordered(name, statements)))
        signature = f"void {self._name}_{name}({', '.join(arguments.values())})"
        self._entries.append(Listing(root, arguments, self._names, self.dialect).text(signature))

    def text(self) -> str:
        """Without what nothing uses."""
        parts = self._entries[::-1]
        used = set(_WORD.findall(COMMENT.sub("", "".join(parts))))
        for name, definition in reversed(self._definitions.items()):
            if name in used:
                parts.append(definition)
                used.update(_WORD.findall(COMMENT.sub("", definition)))
        places = [
            f"    {name} = {index}," for (_, index), name in sorted(self._ports.items()) if name in used
        ]
        if places:
            parts.append("\n".join(["/* Places in the entry points' arrays */", "enum {", *places, "};\n"]))
        return "\n".join(reversed(parts))

    def _ordered(self, name: str, statements: list[Statement]) -> list[Item]:
        live = place_early(statements)
        return condense(arrange(live, stage_numbers(name, live), self.dialect.assigns))
