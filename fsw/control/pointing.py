"""The control stage: what the law is told, and when it acts."""

from dataclasses import replace
from functools import partial
from typing import Any

from fsw.allocation.actuators import Actuators
from fsw.control.base import Law, Situation
from fsw.core.monitors import Watch
from fsw.core.values import Demand, Guided, Health, Readings
from fsw.maths import Flag, branch


def can_act(law: Law | None, actuators: Actuators, health: Health, readings: Readings) -> Flag:
    """Whether the law has the actuators that it needs."""
    if law is None:
        return 0
    if law.magnetic:
        return readings.field.usable
    assisted = actuators.assist.able(health.wheels) & readings.field.usable if actuators.assist else 0
    return actuators.three_axis(health) | assisted


def point(
    law: Law, memory: Any, now: Situation, guided: Guided, watch: Watch, pointing: Flag, otherwise: Demand
) -> tuple[Any, Demand]:
    idle = memory, otherwise
    memory, demand = branch(pointing, partial(law.command, memory, now), lambda: idle)
    for name, failing in law.alarms(memory, now).items():
        watch.check(name, failing & pointing)
    return memory, replace(demand, levelling=guided.levelling * pointing, turning=now.error.reference_rate)
