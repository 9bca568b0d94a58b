"""Sunlight that the Earth reflects, as a Lambert sphere of one reflectance.

The Earth's disc is cut into sectors, and each is summed into one vector: its direction times the light that it
sends, as a share of full sunlight. That is exact for a flat cell, but for the sectors that the edge of its view cuts.
"""

import math

import numpy as np

from fsw.core.earth import EARTH_RADIUS_M
from sil.environment.frames import Array, length

_RINGS = (
    (0.0, 0.6, 6),
    (0.6, 1.0, 12),
)  # from and to which share of the disc's angle, and in how many sectors
SECTORS = sum(count for _, _, count in _RINGS)
_NODES, _WEIGHTS = (-(0.6**0.5), 0.0, 0.6**0.5), (5 / 9, 8 / 9, 5 / 9)  # of Gauss and Legendre


def _quadrature() -> Array:
    """For each sector and node: the share of the disc's angle, the azimuth and the weight."""
    return np.array(
        [
            [
                (
                    inner + (outer - inner) * (1 + a) / 2,
                    math.tau * (k + (1 + b) / 2) / count,
                    u * v * (outer - inner) * math.tau / count / 4,
                )
                for a, u in zip(_NODES, _WEIGHTS, strict=True)
                for b, v in zip(_NODES, _WEIGHTS, strict=True)
            ]
            for inner, outer, count in _RINGS
            for k in range(count)
        ]
    ).transpose(2, 0, 1)


def earthshine(position: Array, velocity: Array, sun: Array, reflectance: float) -> Array:
    """For each row of the inertial arguments, the sectors' vectors side by side. `sun` is a unit vector."""
    share, azimuth, weight = _quadrature()
    radius = length(position)
    down, side = -position / radius[:, None], np.cross(position, velocity)
    side /= length(side)[:, None]
    axes = np.stack([np.cross(side, down), side, down], axis=1)
    sine = np.minimum(EARTH_RADIUS_M / radius, 1.0)[:, None, None]
    off_nadir = share * np.arcsin(sine)
    across, along = np.sin(off_nadir), np.cos(off_nadir)
    arc = np.arcsin(np.minimum(across / sine, 1.0)) - off_nadir  # from the point below to where the ray lands
    x, y, z = np.einsum("nij,nj->in", axes, sun)[:, :, None, None]
    sun_height = np.sin(arc) * (x * np.cos(azimuth) + y * np.sin(azimuth)) - z * np.cos(arc)
    light = reflectance / math.pi * np.maximum(sun_height, 0.0) * across * weight * np.arcsin(sine)
    rays = (across * np.cos(azimuth), across * np.sin(azimuth), along)
    local = np.stack([(light * part).sum(axis=2) for part in rays], axis=2)
    return np.asarray(local @ axes).reshape(len(position), -1)
