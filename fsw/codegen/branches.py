"""Turns the selections on one condition, with all that only one of their arms uses, into an `if` and its `else`.

The results stay the same to the bit, and the worst cycle costs no more than the straight-line code did.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from fsw.codegen.scopes import Arm, Scope, Scopes
from fsw.codegen.statements import Branch, Item, Statement

_MOST_BROUGHT_FORWARD = 10  # statements, so that one more selection can join a branch


def arrange(statements: list[Statement], stages: list[int], assigns: bool) -> list[Item]:
    """Unless it `assigns`, both arms may run, as they do in lanes, and the selections come after them."""
    scopes, items, done = Scopes(statements, stages, assigns), [], set[int]()
    for _, members in groupby(sorted(scopes.of), key=stages.__getitem__):
        items += _Block(list(statements), scopes, assigns, done, 0, list(members)).items()
    return items


class _Block:
    """Puts in order some statements that share the first `depth` arms of their scopes."""

    def __init__(
        self,
        statements: list[Statement],
        scopes: Scopes,
        assigns: bool,
        done: set[int],
        depth: int,
        members: list[int],
        chosen: dict[int, str] | None = None,
    ) -> None:
        """`chosen` has the selections that the branch around it makes, each with what it takes in this arm."""
        self._statements, self._scopes, self._assigns = statements, scopes, assigns
        self._done, self._depth, self._members, self._chosen = done, depth, members, chosen or {}
        self._items: list[Item] = []
        self._under_way: list[str] = []  # the conditions of branches that wait for what they need
        self._conditions = {i: each for i in members if (each := self._condition(i))}
        self._wanted: defaultdict[str, list[int]] = defaultdict(list)
        for i, condition in self._conditions.items():
            if self._is_wanted(i):
                self._wanted[condition].append(i)

    def _is_inner(self, i: int) -> bool:
        return i not in self._chosen and len(self._scopes.of[i]) > self._depth

    def _condition(self, i: int) -> str:
        """Of the branch of this block to which it belongs, if any."""
        if self._is_inner(i):
            return self._scopes.of[i][self._depth].condition
        return "" if i in self._chosen else self._scopes.branched.get(i, "")

    def _is_wanted(self, i: int) -> bool:
        """All else is made only when one of these needs it."""
        return not (self._is_inner(i) and self._statements[i].type) or i in self._scopes.handed_on

    def _needs(self, i: int) -> list[int]:
        needs = self._scopes.places(self._chosen[i]) if i in self._chosen else self._scopes.needs[i]
        return [need for need in needs if need not in self._done]

    def items(self) -> list[Item]:
        for i in [*filter(self._is_wanted, self._members), *self._members]:
            self._add(i)
        return self._items

    def _add(self, i: int) -> None:
        if i in self._done:
            return
        if i in self._conditions:
            self._add_branch(i, self._conditions[i])
        for need in self._needs(i) if i not in self._done else ():
            self._add(need)
        if i not in self._done:
            self._done.add(i)
            statement = self._statements[i]
            if i in self._chosen:
                statement = replace(statement, expression=self._chosen[i], choice=None, declared=True)
            self._items.append(statement)

    def _split(self, i: int, condition: str, inside: set[int]) -> tuple[list[int], list[int]]:
        """What `i` adds to the branch, and what must come before that."""
        more, before, waiting, seen = list[int](), list[int](), [i], {i}
        while waiting:
            each = waiting.pop()
            joins = self._conditions.get(each) == condition and (
                self._assigns or self._is_inner(each) or each == i
            )
            (more if joins else before).append(each)
            needs = [need for need in self._needs(each) if need not in seen | inside] if joins else []
            seen.update(needs)
            waiting += dict.fromkeys(needs)
        return more, sorted(before)

    def _can_come_first(self, before: list[int], inside: set[int]) -> bool:
        seen, waiting = set(before), list(before)
        while waiting and len(seen) <= _MOST_BROUGHT_FORWARD:
            if (each := waiting.pop()) in inside or self._conditions.get(each) in self._under_way:
                return False
            needs = set(self._needs(each)) - seen
            seen |= needs
            waiting += needs
        return not waiting

    def _add_branch(self, first: int, condition: str) -> None:
        """One branch with `first`, and with as much else as can be computed by now."""
        for each in self._scopes.places(condition):
            self._add(each)
        self._under_way.append(condition)
        inside: set[int] = set()
        for i in [first, *self._wanted[condition]]:
            if i not in self._done and i not in inside:
                more, before = self._split(i, condition, inside)
                if i == first or self._can_come_first(before, inside):
                    for each in before:
                        self._add(each)
                    inside |= {each for each in more if self._assigns or self._is_inner(each)} - self._done
        self._under_way.pop()
        if any(map(self._is_inner, inside)) or len(inside) > 1:
            self._items += self._branches(condition, sorted(inside), self._statements[first])

    def _branches(self, condition: str, inside: list[int], first: Statement) -> list[Branch]:
        selections, within = [i for i in inside if not self._is_inner(i)], set(inside)
        made = [self._statements[i] for i in selections]
        used = [i for i in inside if i not in selections and not within.issuperset(self._scopes.users[i])]
        arms = {}
        for taken in (True, False):
            self._done.difference_update(selections)
            inner = [i for i in inside if self._is_inner(i) and self._arm(i).taken == taken]
            arms[taken] = self._arm_items(inner, selections, taken)
        if self._assigns:
            results = [self._statements[i] for i in used]
            expected = next((self._statements[i].expected for i in self._scopes.places(condition)), None)
            return [Branch(condition, arms[True], arms[False], results, made, first.path, expected)]
        return [
            Branch(
                condition,
                *((body, []) if taken else ([], body)),
                [self._statements[i] for i in used if self._arm(i).taken == taken],
                [],
                first.path,
            )
            for taken, body in arms.items()
            if body
        ]

    def _arm(self, i: int) -> Arm:
        scope: Scope = self._scopes.of[i]
        return scope[self._depth]

    def _arm_items(self, inner: list[int], selections: list[int], taken: bool) -> list[Item]:
        """A value that is made only to be selected is made in the selection's own place."""
        statements, chosen, copies = self._statements, {}, set()
        for i in selections:
            selection = statements[i]
            assert selection.choice
            chosen[i] = selection.choice[1 if taken else 2]
            for source in self._scopes.places(chosen[i]):
                own = statements[source]
                alone = source in inner and self._scopes.users[source] == [i] and own.target == chosen[i]
                if alone and own.type == selection.type and len(self._scopes.of[source]) == self._depth + 1:
                    statements[source] = replace(
                        own, target=selection.target, name=selection.name, flag=selection.flag, declared=True
                    )
                    copies.add((selection.target, chosen[i]))
        members = sorted([*inner, *selections])
        block = _Block(statements, self._scopes, self._assigns, self._done, self._depth + 1, members, chosen)
        return [
            item
            for item in block.items()
            if not (isinstance(item, Statement) and (item.target, item.expression) in copies)
        ]
