"""C statements before they are printed. A value is `$12` until then, and an element of an array `$12[0]`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from fsw.codegen.origin import Call, Line

COMMENT = re.compile(r" ?/\*.*?\*/", re.DOTALL)
VALUE = re.compile(r"\$\d+")

Guard: TypeAlias = tuple[str, bool]  # a condition, and whether it must hold or fail


@dataclass(slots=True, eq=False)
class Statement:
    """`const type target = expression;`, or with no type an assignment to a port, or the expression alone.

    With a `length` the target is an array. Its expression lists the elements as `{a;b;c}`, or is a call that
    fills `@`.
    """

    type: str
    target: str
    expression: str
    line: Line | None = None
    path: tuple[Call, ...] = ()
    choice: tuple[str, str, str] | None = None  # condition and both arms, if the expression is a selection
    length: int = 0
    weight: int = 1  # the scalar operations that it stands for
    repacks: bool = False  # it only rounds values to fewer bits, or gathers them in an array
    flag: bool = False  # it is 0 or 1, so a byte can hold it
    expected: bool | None = None  # what it nearly always is
    reads_state: bool = False  # as it was when the entry point was called
    guards: tuple[Guard, ...] = ()  # an assignment is made only under these
    declared: bool = False  # before the branch whose arms assign to it
    beside: "Statement | None" = None  # it makes this one's selection again, in fewer bits
    name: str = ""  # in Python, if it has one
    note: str = ""

    @property
    def uses(self) -> str:
        """All text that may name the values which it needs."""
        return " ".join([*(condition for condition, _ in self.guards), self.expression])

    @property
    def needs(self) -> list[str]:
        return VALUE.findall(self.uses)

    def respelt(self, spell: Callable[[str], str]) -> "Statement":
        def each(text: str) -> str:
            return VALUE.sub(lambda found: spell(found[0]), text)

        choice = self.choice and (each(self.choice[0]), each(self.choice[1]), each(self.choice[2]))
        guards = tuple((each(condition), taken) for condition, taken in self.guards)
        return replace(
            self, target=each(self.target), expression=each(self.expression), choice=choice, guards=guards
        )


@dataclass(eq=False)
class Branch:
    condition: str
    body: "list[Item]"
    otherwise: "list[Item]"
    results: list[Statement]  # those of one arm that are used after it
    selections: list[Statement]  # what both arms assign to
    path: tuple[Call, ...]  # of the statement that needs them
    expected: bool | None = None


@dataclass(eq=False)
class Stage:
    """Statements that are printed as a function of their own, which is called once."""

    name: str
    source: Call | None
    body: "list[Item]" = field(default_factory=list)
    path: tuple[Call, ...] = ()


Item: TypeAlias = Statement | Branch | Stage


def walk(items: list[Item]) -> Iterator[Item]:
    """Every item, in the order in which they run."""
    for item in items:
        yield item
        if not isinstance(item, Statement):
            yield from walk(item.body)
        if isinstance(item, Branch):
            yield from walk(item.otherwise)


def identifier(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def comment(text: str) -> str:
    """A comment that no text can end, join to the next line or give a trigraph."""
    return f"/* {re.sub(r'[^A-Za-z0-9 .,;()_^/:+-]', '_', text).strip()} */"
