"""Cuts a long entry point into functions, where its Python source calls one. The order stays as it is."""

import re
from collections.abc import Sequence
from itertools import groupby

from fsw.codegen.origin import Call
from fsw.codegen.statements import Branch, Item, Stage, Statement, identifier, walk

_WHOLE = 150  # statements; a function with fewer is left as it is
_LEAST_STAGE, _LEAST_PART = 4, 30  # a call with fewer gets no function: at the top, and further down
_LONGEST = 300  # what the calls leave longer than this is cut into numbered parts


def stage_numbers(entry: str, statements: list[Statement]) -> list[int]:
    """For each statement, a number that goes up wherever another stage begins."""
    if len(statements) <= _WHOLE:
        return [0] * len(statements)
    runs = groupby(_calls(statements, _leading(entry, statements)))
    return [number for number, (_, run) in enumerate(runs) for _ in run]


def divide(entry: str, items: list[Item]) -> list[Item]:
    if _size(items) <= _WHOLE:
        return items
    return _divided(entry, items, _leading(entry, list(walk(items))), _LEAST_STAGE)


def _leading(entry: str, items: Sequence[Item]) -> frozenset[Call]:
    """The calls that bear the entry point's own name only lead to its stages."""
    calls = {call for item in items for call in item.path[:2]}
    return frozenset(call for call in calls if _words(call)[-1] == entry)


def _size(items: list[Item]) -> int:
    return sum(1 for _ in walk(items))


def _own_size(items: list[Item]) -> int:
    """What stays in this function. An array may take a line for each element, and a branch's result one more."""
    return sum(
        max(1, item.length)
        if isinstance(item, Statement)
        else 3 + len(item.results) + _own_size(item.body) + _own_size(item.otherwise)
        if isinstance(item, Branch)
        else 1
        for item in items
    )


def _divided(name: str, items: list[Item], entered: frozenset[Call], least: int) -> list[Item]:
    """`entered` are the calls that the function under way already stands for."""
    divided: list[Item] = []
    for call, grouped in groupby(zip(_calls(items, entered), items, strict=True), key=lambda pair: pair[0]):
        group = [item for _, item in grouped]
        if call is None or _size(group) < least:
            for item in group:
                if isinstance(item, Branch):
                    item.body = _divided(name, item.body, entered, _LEAST_PART)
                    item.otherwise = _divided(name, item.otherwise, entered, _LEAST_PART)
            divided += group
        else:
            divided.append(_stage(call, group, entered))
    return _in_parts(name, divided)


def _stage(call: Call, items: list[Item], entered: frozenset[Call]) -> Stage:
    words = _words(call)
    name = words[-1] if call.name.rpartition(".")[2].startswith("_") else "_".join(words)
    entered |= {call}
    while _size(items) > _WHOLE:  # a call that does little but make another shares its function
        calls = _calls(items, entered)
        inner = max(filter(None, calls), key=calls.count, default=None)
        rest = [item for item, each in zip(items, calls, strict=True) if each is not inner]
        if inner is None or _size(rest) >= _LEAST_PART:
            items = _divided(name, items, entered, _LEAST_PART)
            break
        entered |= {inner}
    return Stage(name, call, items)


def _calls(items: Sequence[Item], entered: frozenset[Call]) -> list[Call | None]:
    """The outermost call that each item belongs to."""
    return [next((call for call in item.path if call not in entered), None) for item in items]


def _words(call: Call) -> list[str]:
    """`SafeMode.command` gives safe_mode and command."""
    parts = call.name.rpartition("<locals>.")[2].split(".")
    return [identifier(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", part)).lower().strip("_") for part in parts]


def _in_parts(name: str, items: list[Item]) -> list[Item]:
    if _own_size(items) <= _LONGEST:
        return items
    parts, size = [Stage(f"{name}_part", None)], 0
    for item in items:
        if size + _own_size([item]) > _LONGEST and size:
            parts, size = [*parts, Stage(f"{name}_part", None)], 0
        parts[-1].body.append(item)
        size += _own_size([item])
    return list(parts)
