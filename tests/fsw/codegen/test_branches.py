"""Selections become branches, stores move into them, and what the parameters fix leaves the cycle."""

import ctypes
import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from fsw.codegen.compiler import load_library
from fsw.codegen.layout import Layout
from fsw.codegen.machine import UNCHANGED, Entry, Machine
from fsw.codegen.overlay import Member, overlaid
from fsw.codegen.printer import print_machine
from fsw.core.signals import count
from fsw.core.sizing import Sizing
from fsw.maths import Vec3, clamp, negate, select
from tests.fsw.codegen.toy import Inputs, Memory, Model, machine_of, outputs_of


def tangle(seed):
    """Stages that select again and again on a few conditions, among values of any age."""

    def stage(chance, values, conditions):
        def any_value():
            return values[-chance.randint(1, min(len(values), chance.choice([3, 8, 99])))]

        for _ in range(30):
            kind, test = chance.random(), chance.choice(conditions[-5:])
            if kind < 0.45:
                test = negate(test) if chance.random() < 0.3 else test
                arms = [any_value() if chance.random() < 0.85 else chance.random() for _ in range(2)]
                values.append(select(test, *arms) * 1.0)
            elif kind < 0.55:
                given = values[chance.randrange(3)] > chance.uniform(-1, 1)
                conditions.append(select(test, given, chance.choice(conditions)))
            elif kind < 0.62:
                product = Vec3(any_value(), any_value(), any_value()).cross(Vec3(*values[:3]))
                values += [clamp(each, -2.0, 2.0) for each in product]
            else:
                values.append(0.5 * any_value() - 0.375 * any_value())

    def step(model, memory, given):
        chance, values = random.Random(seed), [*given.v, model.k, memory.a, memory.b]
        conditions = [given.v.x > 0.0, given.which == 1, given.v.y < 0.5]
        for _ in range(4):
            stage(chance, values, conditions)
        a = select(conditions[-1], select(conditions[1], memory.a, values[-1]), memory.a)
        b = select(conditions[0], 0.0, select(conditions[-2], memory.b, values[-2]))
        return Memory(a, b, select(conditions[2], memory.n + 1, 0)), [*values[-7:], memory.b, memory.n * 1.0]

    return step


@pytest.mark.parametrize(("engine", "tolerance"), [("float64", 0.0), ("fixed", 1e-4)])
@pytest.mark.parametrize("seed", [3, 17, 21, 33])
def test_tangled_selections_give_what_the_source_gives(engine, tolerance, seed):
    for compiled, source in outputs_of(machine_of(tangle(seed), 9), engine, np.random.default_rng(seed), 100):
        assert compiled == pytest.approx(source, abs=tolerance, rel=0)


def test_long_chains_of_selections_neither_nest_deeply_nor_multiply_the_stores():
    def step(model, memory, given):
        x, y, z = given.v
        a, b = memory.a, memory.b
        for k in range(600):
            a = select(x > 2.0 - k / 150, y * (k / 600), a)
        for k in range(40):
            b = select(y > k / 40, select(z > k / 40, b, x), select(z < -k / 40, y, b))
        return Memory(a, b), [memory.a, memory.b]

    machine = machine_of(step, 2)
    assert print_machine(machine, "float64")["toy.c"].count("state->b =") <= 32
    for compiled, source in outputs_of(machine, "float64", np.random.default_rng(0), 50):
        assert compiled == source


def test_selections_on_one_condition_share_an_if_and_its_else():
    def step(model, memory, given):
        x, y, z = given.v
        return memory, select(x > 0.0, (y * z, y * x, x), (z, y + z, x * z))

    text = print_machine(machine_of(step, 3), "float64")["toy.c"]
    assert (text.count("if ("), text.count("} else {"), text.count("?")) == (1, 1, 0)


def test_what_the_parameters_fix_is_worked_out_apart_on_a_desktop_alone():
    machine = machine_of(lambda model, memory, given: (memory, [given.v.x / (1.0 + model.k * model.k)]))
    for engine, in_the_cycle in (("float64", False), ("float32", True)):
        cycle = print_machine(machine, engine)["toy.c"].partition("void toy_step")[2].partition("\n}")[0]
        assert ("PARAMETER_K" in cycle) == in_the_cycle


@dataclass(frozen=True)
class Events:
    value: tuple = count("", 127, low=UNCHANGED, default=(UNCHANGED,) * 3)


@pytest.mark.parametrize("engine", ["float64", "fixed"])
def test_a_sparse_output_keeps_what_is_not_raised(engine):
    def step(model, memory, given):
        second = select(given.which > 1, select(given.which == 3, 9, UNCHANGED), UNCHANGED)
        return memory, Events((select(given.which > 0, given.which, UNCHANGED), second, UNCHANGED))

    model, given, events = (Layout(each, Sizing(), wire=True) for each in (Model(), Inputs(), Events()))
    entry = Entry(step, {"in": given}, {"events": events}, sparse="events")
    library = load_library(
        print_machine(Machine("toy", model, Layout(Memory(), Sizing()), {"step": entry}), engine), "toy.c"
    )
    for which, expected in enumerate([[70, 71, 72], [1, 71, 72], [2, 71, 72], [3, 9, 72]]):
        raised = (ctypes.c_int8 * 3)(70, 71, 72)
        library.toy_step(
            ctypes.create_string_buffer(64), None, (ctypes.c_int32 * 5)(0, 0, 0, 0, which), raised
        )
        assert list(raised) == expected


def test_members_that_are_needed_together_never_share_memory():
    chance, members = random.Random(1), []
    for number in range(150):
        alignment, length, first = (
            chance.choice([1, 4, 8]),
            chance.choice([1, 1, 3, 12]),
            chance.randrange(300),
        )
        text = f"int{8 * alignment}_t m{number}[{length}];"
        members.append(Member(text, alignment * length, alignment, first, first + chance.randrange(60)))
    offsets = ", ".join(f"offsetof(struct all, m{number})" for number in range(len(members)))
    source = (
        '#include <stddef.h>\n#include "toy.h"\nstruct all {\n' + "\n".join(overlaid(members)) + "\n};\n"
        f"const int places[] = {{{offsets}, sizeof(struct all)}};\n"
    )
    library = load_library(print_machine(machine_of(tangle(0), 9), "fixed") | {"all.c": source}, "all.c")
    *places, size = (ctypes.c_int * (len(members) + 1)).in_dll(library, "places")
    most = 0
    for time in range(360):
        spans = sorted(
            (at, at + m.size) for at, m in zip(places, members, strict=True) if m.first <= time <= m.last
        )
        assert all(one[1] <= other[0] for one, other in pairwise(spans))
        most = max(most, sum(end - start for start, end in spans))
    assert size < 1.3 * most
