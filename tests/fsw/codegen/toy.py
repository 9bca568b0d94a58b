"""A small machine around any function, and a way to run it on every engine."""

import ctypes
from dataclasses import dataclass

from fsw.codegen.compiler import load_library
from fsw.codegen.layout import Layout
from fsw.codegen.machine import Entry, Interpreter, Machine
from fsw.codegen.printer import print_machine
from fsw.core.signals import count, gain, signal
from fsw.core.sizing import Sizing
from fsw.maths import Vec3


@dataclass(frozen=True)
class Model:
    k: float = gain("N m", default=0.75)


@dataclass(frozen=True)
class Memory:
    a: float = signal(bound=8.0, default=0.0)
    b: float = signal(bound=8.0, default=0.0)
    n: int = count("", 5)


@dataclass(frozen=True)
class Inputs:
    v: Vec3 = signal(bound=2.0, default=Vec3(0.0, 0.0, 0.0))
    tiny: float = signal(bound=2.0**-20, default=0.0)
    which: int = count("", 3)


@dataclass(frozen=True)
class Outputs:
    value: tuple = signal(bound=8.0)


def machine_of(function, outputs=1):
    def wire(tree):
        return Layout(tree, Sizing(), wire=True)

    def step(model, memory, inputs):
        memory, values = function(model, memory, inputs)
        return memory, Outputs(tuple(values))

    entry = Entry(step, {"in": wire(Inputs())}, {"out": wire(Outputs((0.0,) * outputs))}, every_cycle=True)
    return Machine("toy", wire(Model()), Layout(Memory(), Sizing()), {"step": entry})


def outputs_of(machine, engine, rng, cycles):
    """Pairs of what the generated C and the source itself give, on random inputs."""
    library = load_library(print_machine(machine, engine), "toy.c", "-O1")
    entry, interpreter = machine.entries["step"], Interpreter(machine)
    parameters, state = machine.model.encode(Model()), ctypes.create_string_buffer(1024)
    library.toy_derive(state, (ctypes.c_int32 * 1)(*parameters))
    for _ in range(cycles):
        given = Inputs(
            Vec3(*rng.uniform(-2, 2, 3).tolist()), float(rng.uniform(-1e-6, 1e-6)), int(rng.integers(4))
        )
        inputs, out = entry.inputs["in"].encode(given), (ctypes.c_int32 * len(entry.outputs["out"].fields))()
        library.toy_step(state, (ctypes.c_int32 * 1)(*parameters), (ctypes.c_int32 * 5)(*inputs), out)
        (expected,) = interpreter.run("step", parameters, inputs)
        yield entry.outputs["out"].decode(list(out)).value, entry.outputs["out"].decode(expected).value
