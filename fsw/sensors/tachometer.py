"""The wheels' tachometers."""

from dataclasses import dataclass, replace
from typing import ClassVar

from fsw.core.interface import Samples, Unflagged
from fsw.core.signals import Declaration, signal
from fsw.core.values import Readings
from fsw.maths import Real, all_of, limit, negate, rarely, select
from fsw.sensors.base import Context, Sensor


@dataclass(frozen=True)
class Speeds:
    value: tuple[Real, ...] = signal("rad/s", "Wheel speed in the last cycle", "wheel_speed")


@dataclass(frozen=True)
class Tachometer(Sensor):
    """A speed that could not be read comes as the low end of its range, which no wheel reaches."""

    gives: ClassVar = "wheel_speed"

    wheels: int
    top: float  # of that range

    def packet(self) -> Samples:
        speed = Declaration("rad/s", "Wheel speed against the body", "wheel_speed")
        return {"wheel_speed": Unflagged((0.0,) * self.wheels, speed)}

    def memory(self) -> Speeds:
        return Speeds((0.0,) * self.wheels)

    def read(
        self, memory: Speeds, samples: Samples, context: Context, readings: Readings
    ) -> tuple[Speeds, Readings]:
        read = samples["wheel_speed"].value
        valid = tuple(speed > -0.9999 * self.top for speed in read)
        reckoned = (
            limit(old + step, self.top) for old, step in zip(memory.value, context.wheel_steps, strict=True)
        )
        speeds = tuple(map(select, (rarely(negate(each)) for each in valid), reckoned, read))
        context.watch.check("tachometer_stale", negate(all_of(valid)))
        return Speeds(speeds), replace(readings, wheel_speed=speeds, wheel_valid=valid)
