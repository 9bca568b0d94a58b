"""The text of C functions: gives every value a name, and a place from which all who use it can reach it."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import PurePath
from typing import NamedTuple

from fsw.codegen.origin import Line
from fsw.codegen.overlay import Member, overlaid
from fsw.codegen.statements import COMMENT, VALUE, Branch, Item, Stage, Statement, comment, identifier

_RESERVED = re.compile(
    "auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|inline|int|long|"
    "register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|volatile|while|"
    "alignas|alignof|asm|bool|constexpr|false|nullptr|true|typeof|assert|errno|std(in|out|err)|linux|unix|near|far|"
    r"small|min|max|real|lanes|(int|lanes|wide|real|wire|polhode|flight|plant|table)[_\d].*|.*_t|v\d+|\d.*"
)
_LONGEST_NAME = 40
_WIDTH = 120
_SMALL = 16  # bytes; an array no larger stays in its own function, where it takes shorter instructions
_SHARED = "work"


class Dialect(NamedTuple):
    """How a branch tests its condition, and how its results are cleared."""

    taken: str = "{}"
    not_taken: str = "!{}"
    zero: str = "0"
    assigns: bool = True  # only one arm runs, so each can assign what is selected


class Names:
    """Hands out C identifiers that differ from each other, and from all that the code around them uses."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken, self._unnamed = set(taken), 0

    def unique(self, name: str) -> str:
        chosen, number = name, 1
        while chosen in self.taken:
            number += 1
            chosen = f"{name}_{number}"
        self.taken.add(chosen)
        return chosen

    def value(self, python_name: str) -> str:
        name = re.sub("_+", "_", identifier(python_name)).lower().strip("_")
        while len(name) > _LONGEST_NAME:
            name = name.partition("_")[2]
        if not name:
            self._unnamed += 1
            return f"v{self._unnamed}"
        return self.unique(f"the_{name}" if _RESERVED.fullmatch(name) else name)


@dataclass
class _Life:
    """From the first statement that mentions a value to the last, and the functions that do."""

    first: int
    last: int
    stages: set[Stage]


class Listing:
    """One function with its stages. What passes between stages is in one struct, and so are their large arrays."""

    def __init__(self, root: Stage, arrays: Mapping[str, str], functions: Names, dialect: Dialect) -> None:
        """`arrays` are the declarations of the root's arguments, by name."""
        self._root, self._arrays, self._dialect = root, arrays, dialect
        self._stages: list[Stage] = []  # each before its caller
        self._statements: dict[str, Statement] = {}
        self._lives: dict[str, _Life] = {}
        self._outermost: dict[str, Branch] = {}  # of those before which a value must be declared
        self._calls: dict[Stage, str] = {}
        self._survey(root.body, root, count())
        self._functions = {stage: functions.unique(f"{root.name}_{stage.name}") for stage in self._stages}
        self._taken = [*functions.taken, *arrays, _SHARED]
        names = Names()
        self._members = {
            value: names.value(statement.name)
            for value, statement in self._statements.items()
            if len(self._lives[value].stages) > 1
            or (self._stages and _bytes(statement) > _SMALL and statement.needs)
        }

    def _survey(self, items: list[Item], stage: Stage, clock: Iterator[int]) -> None:
        for item in items:
            if isinstance(item, Branch):
                made = {each.target: each for each in (*item.results, *item.selections)}
                fresh = [value for value in made if self._outermost.setdefault(value, item) is item]
                self._statements |= {value: made[value] for value in fresh}
                self._mention([*VALUE.findall(item.condition), *fresh], stage, next(clock))
                self._survey([*item.body, *item.otherwise], stage, clock)
            elif isinstance(item, Stage):
                self._survey(item.body, item, clock)
                self._stages.append(item)
            else:
                self._mention(VALUE.findall(f"{item.target} {item.expression}"), stage, next(clock))
                if item.type:
                    self._statements.setdefault(item.target, item)

    def _mention(self, values: list[str], stage: Stage, now: int) -> None:
        for value in values:
            life = self._lives.setdefault(value, _Life(now, now, set()))
            life.last = now
            life.stages.add(stage)

    def text(self, signature: str) -> str:
        """The struct, the stages before their callers, and then the root."""
        type_ = f"struct {self._root.name}_values"
        parts = [self._struct(type_)] if self._members else []
        reachable = {**self._arrays, _SHARED: f"{type_} *restrict {_SHARED}"}
        for stage in self._stages:
            body = self._body(stage)
            used = {name: each for name, each in reachable.items() if _mentions(body, name)}
            self._calls[stage] = f"{self._functions[stage]}({', '.join(used)});"
            source = [comment(f"{stage.source.name}, {_place(stage.source.line)}")] if stage.source else []
            heading = f"STAGE void {self._functions[stage]}({', '.join(used.values()) or 'void'})"
            parts.append("\n".join([*source, _wrapped(heading), "{", body, "}\n"]))
        body = self._body(self._root)
        opening = [f"    (void){name};" for name in self._arrays if not _mentions(body, name)]
        opening += [f"    {type_} {_SHARED}[1];"] * bool(self._members)
        return "\n".join([*parts, _wrapped(signature), "{", *opening, body, "}\n"])

    def _struct(self, type_: str) -> str:
        lines = overlaid(map(self._member, self._members))
        about = comment(f"What the stages of {self._root.name} work on and hand on")
        return "\n".join([about, f"{type_} {{", *(f"    {line}" for line in lines), "};\n"])

    def _member(self, value: str) -> Member:
        statement, life = self._statements[value], self._lives[value]
        size = _bytes(statement)
        statement = replace(statement, type="uint8_t") if size == 1 else statement
        place = _place(statement.line) if statement.line and not statement.name else ""
        text = f"{declaration(statement, self._members[value])};{_remark(statement.note or place)}"
        return Member(text, size, size // max(statement.length, 1), life.first, life.last)

    def _body(self, stage: Stage) -> str:
        names, spelt = Names(self._taken), {}

        def spell(found: re.Match[str]) -> str:
            if (value := found[0]) in self._members:
                return f"{_SHARED}->{self._members[value]}"
            if value not in spelt:
                spelt[value] = names.value(self._statements[value].name)
            return spelt[value]

        return "\n".join(_wrapped(f"    {VALUE.sub(spell, line)}") for line in self._lines(stage.body))

    def _lines(self, items: list[Item]) -> Iterator[str]:
        last: Line | None = None
        for item in items:
            if isinstance(item, Stage):
                yield self._calls[item]
            elif isinstance(item, Branch):
                yield from self._branch(item)
            else:
                place = _place(item.line) if item.line and item.line != last else ""
                last = item.line or last
                shared = item.target in self._members
                code = _code(item, shared or item.target in self._outermost)
                yield code + _remark(", ".join(filter(None, ("" if shared else item.note, place))))

    def _branch(self, branch: Branch) -> Iterator[str]:
        yield from (self._clearing(each) for each in branch.results if self._outermost[each.target] is branch)
        own = [each for each in branch.selections if self._outermost[each.target] is branch]
        for type_ in dict.fromkeys(each.type for each in own):
            if names := [
                each.target for each in own if each.type == type_ and each.target not in self._members
            ]:
                yield f"{type_} {', '.join(names)};"
        plain = " " not in branch.condition or not self._dialect.assigns
        failing = self._dialect.not_taken.format(branch.condition if plain else f"({branch.condition})")
        test = self._dialect.taken.format(branch.condition) if branch.body else failing
        if branch.expected is not None:
            test = f"{'USUALLY' if branch.expected == bool(branch.body) else 'RARELY'}({test})"
        yield f"if ({test}) {{"
        yield from (f"    {line}" for line in self._lines(branch.body or branch.otherwise))
        if branch.body and branch.otherwise:
            yield "} else {"
            yield from (f"    {line}" for line in self._lines(branch.otherwise))
        yield "}"

    def _clearing(self, result: Statement) -> str:
        """A branch's result is never read unless the branch was taken, but compilers cannot always tell."""
        zero = self._dialect.zero.format(result.type)
        if result.target not in self._members:
            return f"{declaration(result, result.target)} = {'{0}' if result.length else zero};"
        elements = [f"{result.target}[{place}]" for place in range(result.length)] or [result.target]
        return f"{' = '.join(elements)} = {zero};"


def _code(statement: Statement, declared: bool) -> str:
    target, expression = statement.target, statement.expression
    if "@" in expression:
        call = f"{expression.replace('@', target)};"
        return call if declared else f"{declaration(statement, target)}; {call}"
    if statement.length and declared:
        return " ".join(
            f"{target}[{place}] = {each};" for place, each in enumerate(expression[1:-1].split(";"))
        )
    if statement.type and not declared:
        return f"const {declaration(statement, target)} = {expression.replace(';', ', ')};"
    return f"{target} = {expression};" if target else f"{expression};"


def _bytes(statement: Statement) -> int:
    """As a member of a struct on a board."""
    if statement.flag and statement.type == "int32_t":
        return 1
    return (8 if statement.type == "int64_t" else 4) * max(statement.length, 1)


def _wrapped(line: str) -> str:
    if len(line) <= _WIDTH:
        return line
    code, opening, remark = line.partition(" /*")
    indent = " " * (len(code) - len(code.lstrip()) + 4)
    pieces = textwrap.wrap(
        code, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(pieces) + opening + remark


def declaration(statement: Statement, name: str) -> str:
    return f"{statement.type} {name}{f'[{statement.length}]' if statement.length else ''}"


def _remark(text: str) -> str:
    return f" {comment(text)}" if text else ""


def _place(line: Line) -> str:
    return f"{PurePath(line.file).name}:{line.number}"


def _mentions(body: str, name: str) -> bool:
    return re.search(rf"(?<![\w>]){name}\b", COMMENT.sub("", body)) is not None
