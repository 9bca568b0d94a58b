"""Lays out a struct whose members take turns in memory, where they are never needed at the same time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


class Member(NamedTuple):
    declaration: str
    size: int  # in bytes, on a board
    alignment: int
    first: int  # the span in which it is needed
    last: int

    def meets(self, other: "Member") -> bool:
        return self.first <= other.last and other.first <= self.last


@dataclass
class _Place:
    """Its members take turns, and when none is there, several smaller places may lie in it side by side."""

    size: float
    members: list[Member]
    parts: "list[_Place]" = field(default_factory=list)

    @property
    def alignment(self) -> int:
        """Set by its first member, since no later one may ask for more."""
        return self.members[0].alignment

    def takes(self, member: Member, alignment: int) -> bool:
        """Members come largest first. `alignment` is the most that the place can give."""
        if any(map(member.meets, self.members)) or member.alignment > alignment:
            return False
        if member.size == self.size:
            self.members.append(member)
        elif not any(part.takes(member, part.alignment) for part in self.parts):
            if sum(part.size for part in self.parts) + member.size > self.size:
                return False
            self.parts.append(_Place(member.size, [member]))
        return True

    def lines(self) -> Iterator[str]:
        members = sorted(self.members, key=lambda member: member.first)
        lines, inner = [member.declaration for member in members], list(self.side_by_side(-1))
        lines += _within("TOGETHER", inner) if len(self.parts) > 1 else inner
        yield from _within("IN_TURN", lines) if len(members) + bool(self.parts) > 1 else lines

    def side_by_side(self, order: int) -> Iterator[str]:
        for part in sorted(self.parts, key=lambda part: (order * part.alignment, order * part.size)):
            yield from part.lines()


def _within(macro: str, lines: list[str]) -> list[str]:
    return [f"{macro}(", *(f"    {line}" for line in lines), ")"]


def overlaid(members: Iterable[Member]) -> Iterator[str]:
    """The lines of the struct. The small members come first, where instructions reach them more cheaply."""
    whole = _Place(float("inf"), [])
    for member in sorted(members, key=lambda member: (-member.size, -member.alignment)):
        whole.takes(member, member.alignment)
    return whole.side_by_side(1)
