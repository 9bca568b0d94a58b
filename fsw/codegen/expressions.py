"""Writes a value that has no name and one use into that use, so that a line of C is much like its line of Python.

Every operation keeps its operands and its type, so no bit changes.
"""

import re
from collections import Counter

from fsw.codegen.statements import VALUE, Branch, Item, Statement, walk

_LONGEST = 80  # characters of an expression that takes in others, before its values get their names
_BRACKETED = re.compile(r"\([^()]*\)|\[[^][]*\]")
_CALL = re.compile(r"[a-z]\(")
_SCALAR = re.compile(r"\$\d+(?![\d[])")
_LEVELS = {"?": 0, ":": 0, "|": 1, "&": 1, ">>": 1, "<": 2, "<=": 2, "==": 2, "+": 3, "-": 3, "*": 4, "/": 4}
_UNARY, _ATOM = 5, 6


def condense(items: list[Item]) -> list[Item]:
    _read_from_copies(items, {})
    uses: Counter[str] = Counter()
    for item in walk(items):
        uses.update(_needs(item))
    return _read_state_in_place(_folded(items, uses))


def _needs(item: Item) -> list[str]:
    """The guards of an assignment are the conditions of the branches around it by now."""
    return VALUE.findall(item.condition if isinstance(item, Branch) else getattr(item, "expression", ""))


def _read_from_copies(items: list[Item], copies: dict[str, str]) -> None:
    """Once a value lies in an array or in the state, it is read from there, and needs no other place."""

    def from_copy(text: str) -> str:
        return _SCALAR.sub(lambda found: copies.get(found[0], found[0]), text)

    for item in items:
        if isinstance(item, Branch):
            item.condition = from_copy(item.condition)
            _read_from_copies(item.body, dict(copies))
            _read_from_copies(item.otherwise, dict(copies))
        elif isinstance(item, Statement):
            item.expression = from_copy(item.expression)
            if item.expression.startswith("{"):
                for place, element in enumerate(item.expression[1:-1].split(";")):
                    if _SCALAR.fullmatch(element):
                        copies[element] = f"{item.target}[{place}]"
            stored = item.expression.removeprefix("(uint8_t)")
            if item.target.startswith("state->") and _SCALAR.fullmatch(stored):
                copies[stored] = item.target


def _folded(items: list[Item], uses: Counter[str]) -> list[Item]:
    loose: dict[str, Statement] = {}
    taken: set[Item] = set()
    length = 0

    def fold(found: re.Match[str]) -> str:
        nonlocal length
        inner = loose.get(found[0])
        if not (inner and length + len(inner.expression) <= _LONGEST and _reads_well(inner, outer)):
            return found[0]
        taken.add(inner)
        length += len(inner.expression)
        before, after = found.string[: found.start()], found.string[found.end() :]
        bracketed = _needs_brackets(before, _level(inner.expression), after)
        return f"({inner.expression})" if bracketed else inner.expression

    for item in items:
        if isinstance(item, Branch):
            test = loose.get(item.condition)
            if test and test.type == "int32_t" and _level(test.expression) in (1, 2):
                item.condition = test.expression
                taken.add(test)
            item.body, item.otherwise = _folded(item.body, uses), _folded(item.otherwise, uses)
        if not isinstance(item, Statement):
            continue
        outer, length = item, len(item.expression)
        item.expression = VALUE.sub(fold, item.expression)
        if uses[item.target] == 1 and item.type and not (item.length or item.reads_state or item.declared):
            loose[item.target] = item
    return [item for item in items if item not in taken]


def _reads_well(inner: Statement, outer: Statement) -> bool:
    """And draws no warning from a compiler."""
    if inner.path != outer.path:
        return False
    if outer.choice:  # in an arm it would become a jump
        return inner.target == outer.choice[0] and not inner.name and _level(inner.expression) in (1, 2)
    if inner.name or inner.choice:
        renamed = outer.expression == inner.target and outer.target.startswith("state->")
        return renamed or bool(outer.length and outer.name and not inner.choice)
    if _level(inner.expression) in (1, 2):
        return _level(outer.expression) != 2 and not (
            _level(outer.expression) == 1 and _CALL.search(inner.expression)
        )
    return True


def _level(expression: str) -> int:
    """How tightly its outermost operator binds."""
    while (shorter := _BRACKETED.sub("#", expression)) != expression:
        expression = shorter
    levels = (_LEVELS[word] for word in expression.split() if word in _LEVELS)
    return min(levels, default=_UNARY if expression[0] in "-#" else _ATOM)


def _needs_brackets(before: str, level: int, after: str) -> bool:
    if before.endswith((")", "-")):
        return level < _ATOM
    left = _LEVELS.get(before.split()[-1], -1) if before.endswith(" ") else -1
    right = _LEVELS.get(after.split()[0], -1) if after.startswith(" ") else -1
    if 1 in (left, right) or (level, right) == (1, 0):  # compilers ask for brackets beside &, | and >>
        return level < _UNARY
    return level <= left or level < right or level == right == 2


def _read_state_in_place(items: list[Item]) -> list[Item]:
    """A state needs a copy only if it is used after it has been written."""
    copies = {item.target: item for item in items if isinstance(item, Statement) and item.reads_state}

    def follow(block: list[Item], written: set[str]) -> set[str]:
        """Gives the places that may have been written by its end."""
        for item in block:
            for need in _needs(item):
                if need in copies and copies[need].expression in written:
                    del copies[need]
            if isinstance(item, Branch):
                written = follow(item.body, set(written)) | follow(item.otherwise, written)
            elif isinstance(item, Statement) and not item.type:
                written.add(item.target)
        return written

    follow(items, set())

    def in_place(text: str) -> str:
        return VALUE.sub(lambda found: copies[found[0]].expression if found[0] in copies else found[0], text)

    kept = [item for item in items if not (isinstance(item, Statement) and item.target in copies)]
    for item in walk(kept):
        if isinstance(item, Statement):
            item.expression = in_place(item.expression)
        elif isinstance(item, Branch):
            item.condition = in_place(item.condition)
    return kept
