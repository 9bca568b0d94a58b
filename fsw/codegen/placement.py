"""Rounds a value, or lays it in an array, where it is made and not where it is used: less then crosses stages."""

from collections import defaultdict

from fsw.codegen.statements import Statement


def needed(statements: list[Statement]) -> list[Statement]:
    """Those that some port needs."""
    live, used = [], set()
    for statement in reversed(statements):
        if not statement.type or statement.target in used:
            used.update(statement.needs)
            live.append(statement)
    return live[::-1]


def place_early(statements: list[Statement]) -> list[Statement]:
    """The statements that are needed, with those that only `repack` values straight after these."""
    own = {statement: place for place, statement in enumerate(statements)}
    live = needed(statements)
    last_use: dict[str, int] = {}  # by a statement that stays where it is
    for statement in live:
        place = -1 if statement.repacks else own[statement.beside or statement]
        for need in statement.needs:
            last_use[need] = max(last_use.get(need, -1), place)
    made: dict[str, tuple[int, Statement]] = {}
    places: defaultdict[int, list[Statement]] = defaultdict(list)
    for statement in live:
        place = own[statement]
        sources = [made[need] for need in statement.needs] if statement.repacks or statement.beside else []
        sources += [(own[statement.beside], statement.beside)] if statement.beside else []
        free = statement.beside or statement.expression.startswith("{")
        if sources and (free or all(last_use[each.target] < place for _, each in sources)):
            earlier, source = max(sources, key=lambda pair: pair[0])
            if not source.reads_state:
                place, statement.path, statement.line = earlier, source.path, source.line
        made[statement.target] = place, statement
        places[place].append(statement)
    return [statement for place in sorted(places) for statement in places[place]]
