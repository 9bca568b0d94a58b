"""The plant as a machine with entry points, which can be interpreted or printed as C."""

from dataclasses import dataclass
from typing import Any

from fsw.build import Software
from fsw.codegen.layout import Layout
from fsw.codegen.machine import Entry, Machine
from fsw.core.interface import Outputs
from fsw.core.signals import signal
from sil.plant import observing
from sil.plant.model import Clock, Plant, Progress, Truth
from sil.plant.observing import Columns
from sil.plant.sensors.base import Draws
from sil.plant.surroundings import Knots


@dataclass(frozen=True)
class Noise:
    value: Draws = signal()


def _sense(plant: Plant, truth: Truth, knots: Knots, clock: Clock, noise: Noise) -> tuple[Truth, Any]:
    return plant.sense(truth, knots, clock, noise.value)


def _log(plant: Plant, truth: Truth, knots: Knots, clock: Clock, outputs: Outputs) -> tuple[Truth, Columns]:
    return truth, observing.log(plant, truth, plant.world(knots, clock), clock, outputs)


def _watch(plant: Plant, truth: Truth, knots: Knots, clock: Clock, outputs: Outputs) -> tuple[Truth, Columns]:
    columns = observing.watch(plant, truth, plant.world(knots, clock), clock, outputs)
    return plant.account(truth, outputs.value), columns


@dataclass(frozen=True, eq=False)
class PlantMachine:
    machine: Machine
    structure: str
    software: Software
    watched: list[str]
    logged: list[str]
    knot_width: int
    noise_width: int


_MACHINES: dict[str, PlantMachine] = {}
MACHINES_KEPT = 32


def plant_machine(
    model: Layout[Plant], software: Software, widths: dict[str, int], streams: dict[str, int]
) -> PlantMachine:
    """Plants that differ only in numbers share one."""
    key = model.structure() + repr((software.dictionary.hash, widths, streams))
    if key not in _MACHINES:
        if len(_MACHINES) == MACHINES_KEPT:
            del _MACHINES[next(iter(_MACHINES))]
        _MACHINES[key] = _assemble(key, model, software, widths, streams)
    return _MACHINES[key]


def _assemble(
    structure: str, model: Layout[Plant], software: Software, widths: dict[str, int], streams: dict[str, int]
) -> PlantMachine:
    plant, truth = model.template, model.template.reset()
    knots = Knots(({name: (0.0,) * width for name, width in widths.items()},) * 4)
    blank = plant, truth, knots, Clock(), software.actuators.template
    watched, logged = (Layout(function(*blank)[1], None) for function in (_watch, _log))
    now: dict[str, Layout[Any]] = {"knots": Layout(knots, None), "clock": Layout(Clock(), None)}
    noise = Layout(Noise({name: (0.0,) * width for name, width in streams.items()}), None)
    commanded = now | {"command": software.actuators}
    entries = {
        "reset": Entry(lambda plant, _truth: (plant.reset(),)),
        "sense": Entry(
            _sense, now | {"noise": noise}, {"samples": software.sensors.widened()}, every_cycle=True
        ),
        "log": Entry(_log, commanded, {"row": logged}),
        "watch": Entry(_watch, commanded, {"row": watched}, every_cycle=True),
        "advance": Entry(
            Plant.advance, commanded, {"progress": Layout(Progress(), None, wire=True)}, every_cycle=True
        ),
    }
    watched_names, logged_names = ([each.name for each in layout.fields] for layout in (watched, logged))
    machine = Machine("plant", model, Layout(truth, None), entries)
    return PlantMachine(
        machine,
        structure,
        software,
        watched_names,
        logged_names,
        4 * sum(widths.values()),
        sum(streams.values()),
    )
