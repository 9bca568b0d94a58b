"""The arithmetic that flight code is written in. Given floats it computes; given symbols it records."""

from fsw.codegen.operations import routine
from fsw.maths.quaternion import IDENTITY, Quat
from fsw.maths.scalar import (
    Flag,
    Real,
    all_of,
    any_of,
    branch,
    clamp,
    fraction,
    known,
    limit,
    lookup,
    maximum,
    minimum,
    negate,
    pick,
    raised,
    rarely,
    ratio,
    select,
    sign,
    sqrt,
    total,
)
from fsw.maths.trigonometry import DEGREE, atan2, cos, sin
from fsw.maths.vector import ZERO, Mat3, Vec3, combine, perpendiculars

__all__ = [
    "DEGREE", "IDENTITY", "ZERO", "Flag", "Mat3", "Quat", "Real", "Vec3", "all_of", "any_of", "atan2", "branch",
    "clamp", "combine", "cos", "fraction", "known", "limit", "lookup", "maximum", "minimum", "negate",
    "perpendiculars", "pick", "raised", "rarely", "ratio", "routine", "select", "sign", "sin", "sqrt", "total",
]  # fmt: skip
