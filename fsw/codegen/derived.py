"""Works out what follows from the parameters alone when they change, and not in every cycle.

The results are kept beside the state, so this suits a desktop and not a board.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

from fsw.codegen.listing import Names, declaration
from fsw.codegen.placement import needed
from fsw.codegen.statements import Statement

_PLACE = "state->derived"


class Derived:
    def __init__(self) -> None:
        self.statements: list[Statement] = []  # of the entry point that works them out
        self.count = 0  # of numbers
        self._members: list[str] = []
        self._names, self._numbered = Names(), 0

    def member(self) -> str:
        """Their place in the state's struct."""
        members = "".join(f"        {each};\n" for each in self._members)
        return f"    struct {{\n{members}    }} derived;\n" * bool(members)

    def take_from(self, statements: list[Statement], inputs: Iterable[str]) -> list[Statement]:
        """What is left of an entry point with these arrays of `inputs`."""
        varies = re.compile("|".join(["state->", *(rf"\b{array}\[" for array in inputs)]))
        fixed: dict[str, Statement] = {}
        left: list[Statement] = []
        for each in needed(statements):
            if each.type and not varies.search(each.expression) and all(need in fixed for need in each.needs):
                fixed[each.target] = each
            else:
                left.append(each)
        used = dict.fromkeys(need for each in left for need in each.needs if need in fixed)
        work, places = list(fixed.values()), {}
        for value in used:
            name = self._names.value(fixed[value].name)
            self._members.append(declaration(fixed[value], name))
            self.count += max(fixed[value].length, 1)
            places[value] = f"{_PLACE}.{name}"
            for element in [f"[{place}]" for place in range(fixed[value].length)] or [""]:
                work.append(Statement("", places[value] + element, value + element))
        first, self._numbered = self._numbered, self._numbered + len(statements)
        self.statements += [
            replace(each.respelt(lambda value: f"${first + int(value[1:])}"), path=(), beside=None)
            for each in work
        ]
        return [
            each.respelt(lambda value: places.get(value, value)) if places.keys() & each.needs else each
            for each in left
        ]
