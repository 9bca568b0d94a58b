"""Decides whether a sensor's sample can be believed."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fsw.core.interface import Sample
from fsw.core.monitors import Watch
from fsw.core.signals import Declaration, count, flag
from fsw.core.values import Reading
from fsw.maths import Flag, Real, maximum, negate, rarely, select

T = TypeVar("T", bound=Any)

FORGOTTEN = 255  # cycles after which the last sample no longer says anything about the next
_FADING = 0.9  # of the pace, a sample: in a nutating tumble a vector's tip slows down and speeds up again


@dataclass(frozen=True)
class GateMemory(Generic[T]):
    value: T
    pace: Real = 0.0  # the largest change on any axis between two samples believed, of late
    age: int = count("Cycles since a sample was believed", FORGOTTEN, default=FORGOTTEN)
    heard: int = count("Samples believed so far, up to two", 2)
    rejected: Flag = flag("This cycle's sample was rejected")
    declaration: Declaration | None = None


@dataclass(frozen=True)
class Gate:
    """A spike is a step that the sensor's own recent pace, its noise and the vehicle's agility cannot explain.

    The allowance grows while samples are rejected, and ends when the sensor goes stale, so a lasting step is
    believed in the end.
    """

    name: str
    noise_step: Real  # the largest step that noise makes
    agility: Real  # the most by which the step can grow from one cycle to the next

    def admit(
        self,
        memory: GateMemory[T],
        sample: Sample[T],
        watch: Watch,
        implausible: Flag,
        listening: Flag = 1,
        restless: Flag = 1,
    ) -> tuple[GateMemory[T], Reading[T]]:
        """While not `listening` a sample is ignored; only while `restless` is an exact repeat suspect."""
        arrived = sample.fresh & listening
        step = maximum(*(abs(new - old) for new, old in zip(sample.value, memory.value, strict=True)), 0.0)
        allowed = self.noise_step + memory.age * 2 * memory.pace + (memory.age * memory.age) * self.agility
        familiar = (
            (memory.heard == 2) & (memory.age < FORGOTTEN) & negate(watch.tripped(f"{self.name}_stale"))
        )

        out_of_range = watch.check(f"{self.name}_range", implausible, arrived)
        quicker = rarely(step > self.noise_step + 2.0 * memory.pace)  # cheap, and needed for a spike
        sudden = select(quicker, familiar & (step > allowed), 0)
        spike = watch.check(f"{self.name}_spike", sudden & negate(out_of_range), arrived)
        watch.check(f"{self.name}_stuck", (step == 0.0) & restless, arrived)
        believed = arrived & negate(out_of_range | spike | watch.tripped(f"{self.name}_stuck"))
        watch.check(f"{self.name}_stale", negate(believed), listening)

        memory = GateMemory(
            select(believed, sample.value, memory.value),
            select(believed, maximum(step, _FADING * memory.pace), memory.pace),
            select(believed, 1, memory.age + 1),
            memory.heard + believed,
            arrived & negate(believed),
            memory.declaration,
        )
        return memory, Reading(
            memory.value, believed, (memory.heard > 0) & negate(watch.tripped(f"{self.name}_stale"))
        )
