"""Brings a set of commands within their limits."""

from collections.abc import Sequence
from typing import Literal

from fsw.maths import Flag, Real, Vec3, any_of, clamp, minimum, rarely, ratio, select

Saturation = Literal["scale", "clip"]


def within(
    values: Sequence[Real], lows: Sequence[Real], highs: Sequence[Real], saturation: Saturation = "scale"
) -> tuple[tuple[Real, ...], Flag]:
    """The commands, and whether a limit cut them. "scale" shrinks all alike, which keeps their direction."""
    limits = list(zip(values, lows, highs, strict=True))
    over = [(value < low) | (value > high) for value, low, high in limits]
    saturated = any_of(over)
    factor: Real = 1.0
    if saturation == "scale":
        factors = (
            select(past, ratio(select(value < 0.0, -low, high), abs(value), 1.0), 1.0)
            for past, (value, low, high) in zip(over, limits, strict=True)
        )
        factor = select(rarely(saturated), minimum(*factors), 1.0)
    return tuple(clamp(value * factor, low, high) for value, low, high in limits), saturated


def within_box(vector: Vec3, box: Vec3, saturation: Saturation = "scale") -> tuple[Vec3, Flag]:
    values, saturated = within(tuple(vector), tuple(-box), tuple(box), saturation)
    return Vec3(*values), saturated
