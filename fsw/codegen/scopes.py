"""Finds the conditions under which each statement is needed.

No statement leaves its stage, so what a later stage needs can wait only on conditions that are known by then.
"""

from collections import Counter, defaultdict
from typing import NamedTuple, TypeAlias

from fsw.codegen.statements import VALUE, Statement


class Arm(NamedTuple):
    condition: str
    taken: bool
    stage: int


Scope: TypeAlias = tuple[Arm, ...]

_WORTH_A_BRANCH = 4  # operations; fewer cost less than the risk of a wrong prediction
_WORTH_IN_LANES = 6
_DEEPEST = 12  # a long chain of selections would else nest as deep


class Scopes:
    """Statements go by their places in the list. One that turns out to be needless gets no scope."""

    def __init__(self, statements: list[Statement], stages: list[int], assigns: bool) -> None:
        """`stages` has the number of each one's stage. If it `assigns`, a branch makes its selections too."""
        self._stages = stages
        self._index = {statement.target: i for i, statement in enumerate(statements) if statement.type}
        self.branched: dict[int, str] = {}  # the selections that are worth a branch, with their conditions
        self._find(statements, {})
        if assigns and (lifted := self._lifted(statements)):
            self._find(statements, lifted)
        self._trim(statements, assigns)

    def places(self, text: str) -> list[int]:
        """Of the statements that make the values in `text`."""
        return [self._index[name] for name in VALUE.findall(text)]

    def _find(self, statements: list[Statement], at_most: dict[int, Scope]) -> None:
        """Each statement's scope: what the scopes of all its uses have in common."""
        self.of = dict(at_most)
        self.needs: dict[int, list[int]] = {}
        self.users: defaultdict[int, list[int]] = defaultdict(list)
        self.handed_on: set[int] = set()  # to a later stage
        self._loose = set(at_most)  # no selection sees to it that their conditions come first
        reads = {each.expression: i for i, each in enumerate(statements) if each.reads_state}
        for i, statement in reversed(list(enumerate(statements))):
            stage = self._stages[i]
            if not statement.type or statement.reads_state:
                self.of[i] = tuple(Arm(*guard, stage) for guard in statement.guards)
            if (here := self.of.get(i)) is None:
                continue
            for arm in here:
                if statement.choice and arm.condition == statement.choice[0]:  # decided by then
                    statement.expression, statement.choice = statement.choice[1 if arm.taken else 2], None
            self.needs[i] = self.places(statement.uses)
            if statement.target in reads:  # a state is read before it is written
                self.needs[i].append(reads[statement.target])
            if statement.guards or i in self._loose:
                for depth, arm in enumerate(here):
                    self.needs[i] += self._use(i, arm.condition, here[:depth])
            if statement.choice:
                condition, if_true, if_false = statement.choice
                self._use(i, condition, here)
                self._use(i, if_true, (*here, Arm(condition, True, stage)))
                self._use(i, if_false, (*here, Arm(condition, False, stage)))
            else:
                self._use(i, statement.expression, here)

    def _use(self, user: int, expression: str, scope: Scope) -> list[int]:
        needs = self.places(expression)
        for need in needs:
            own, stage = scope[:_DEEPEST], self._stages[need]
            if stage != self._stages[user]:
                self.handed_on.add(need)
                self._loose.add(need)
                own = tuple(arm._replace(stage=stage) for arm in own if self._is_known(arm, need))
            self.users[need].append(user)
            self.of[need] = own if self.of.get(need, own) == own else self._common(need, self.of[need], own)
        return needs

    def _is_known(self, arm: Arm, place: int) -> bool:
        return all(each < place for each in self.places(arm.condition))

    def _common(self, need: int, a: Scope, b: Scope) -> Scope:
        depth = 0
        while depth < len(a) and depth < len(b) and a[depth] == b[depth]:
            depth += 1
        if further := [arm for arm in a[depth:] if arm in b[depth:] and self._is_known(arm, need)]:
            self._loose.add(need)
        return (*a[:depth], *further)

    def _lifted(self, statements: list[Statement]) -> dict[int, Scope]:
        """A selection is best made in the branch that makes its arms, even if it is seldom needed."""
        lifted: dict[int, Scope] = {}
        for i, needs in self.needs.items():
            for source in needs if (choice := statements[i].choice) else ():
                scope = self.of[source]
                own = bool(scope and choice and scope[-1].condition == choice[0])
                if own and scope[:-1] != self.of[i] and self._stages[source] == self._stages[i]:
                    known = all(self._is_known(arm, i) for arm in scope)
                    lifted |= {i: scope[:-1]} if known else {}
        return lifted

    def _trim(self, statements: list[Statement], assigns: bool) -> None:
        """Drops the conditions that would skip too little."""
        worth = _WORTH_A_BRANCH if assigns else _WORTH_IN_LANES

        def branch(scope: Scope) -> Scope:
            return (*scope[:-1], scope[-1]._replace(taken=True)) if assigns else scope

        weights: Counter[Scope] = Counter()
        selections: dict[int, Scope] = {}
        for i, scope in self.of.items():
            statement = statements[i]
            for depth in range(1, len(scope) + 1):
                weights[branch(scope[:depth])] += worth if statement.guards else statement.weight
            if statement.choice:
                selections[i] = (*scope, Arm(statement.choice[0], True, self._stages[i]))
                weights[selections[i]] += assigns
        for i, scope in self.of.items():
            while scope and weights[branch(scope)] < worth:
                scope = scope[:-1]
            self.of[i] = scope
        for i, scope in selections.items():
            if max(weights[scope], weights[(*scope[:-1], scope[-1]._replace(taken=False))]) >= worth:
                self.branched[i] = scope[-1].condition
