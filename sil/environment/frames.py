"""Time, and the turns from Earth-fixed and TEME axes to the inertial frame, which is J2000 (GCRF).

Precession is IAU 1976, nutation the four largest terms of IAU 1980 and sidereal time IAU 1982.
UT1 and TT are taken as UTC, and polar motion as zero.
"""

from datetime import UTC, datetime, timedelta
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fsw.core import earth
from fsw.core.earth import CENTURY_DAYS, DAY_S, EARTH_RADIUS_M, OBLIQUITY_RAD

Array: TypeAlias = NDArray[np.float64]

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)

_ARCSEC = np.pi / 648000
_X, _Y, _Z = range(3)

# Argument at J2000 (deg), its rate (deg a century), and amplitudes in longitude and obliquity (arcsec).
_NUTATION = (
    (125.04452, -1934.136261, -17.1996, 9.2025),  # the Moon's node
    (200.93300, 72001.539600, -1.3187, 0.5736),  # twice the Sun's longitude
    (76.63300, 962535.762600, -0.2274, 0.0977),  # twice the Moon's longitude
    (250.08904, -3868.272522, 0.2062, -0.0895),  # twice the Moon's node
)


def days_since_j2000(epoch: datetime, seconds: Array) -> Array:
    """Days from noon on 1 January 2000 to each time, leap seconds not counted."""
    days: Array = (epoch - J2000) / timedelta(days=1) + np.asarray(seconds, dtype=float) / DAY_S
    return days


def teme_to_inertial(epoch: datetime, seconds: Array) -> Array:
    """Matrices (n, 3, 3) that turn vectors from SGP4's frame (true equator, mean equinox) to J2000."""
    return _to_inertial(days_since_j2000(epoch, seconds), 0.0)


def earth_to_inertial(epoch: datetime, seconds: Array) -> Array:
    """Matrices (n, 3, 3) that turn Earth-fixed vectors to J2000."""
    days = days_since_j2000(epoch, seconds)
    return _to_inertial(days, _mean_sidereal_angle(days))


def rotate(matrices: Array, vectors: Array) -> Array:
    """Each of `vectors` (n, 3) turned by its matrix. Written out, so that rounding never depends on n."""
    x, y, z = vectors.T[:, :, None]
    turned: Array = matrices[:, :, 0] * x + matrices[:, :, 1] * y + matrices[:, :, 2] * z
    return turned


def rotate_back(matrices: Array, vectors: Array) -> Array:
    """The inverse of `rotate`."""
    return rotate(matrices.transpose(0, 2, 1), vectors)


def dot(a: Array, b: Array) -> Array:
    """Scalar products (n,) of the rows of two (n, 3) arrays."""
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def length(vectors: Array) -> Array:
    """Lengths (n,) of the rows of an (n, 3) array."""
    return np.sqrt(dot(vectors, vectors))


def orbit_frames(position: Array, velocity: Array) -> Array:
    """Quaternions (n, 4) of the orbit frame, each with the sign that lies nearer to the one before."""
    normal = np.cross(position, velocity)
    y, z = -normal / length(normal)[:, None], -position / length(position)[:, None]
    (xx, yx, zx), (xy, yy, zy), (xz, yz, zz) = np.cross(y, z).T, y.T, z.T
    # Each row is the quaternion times four of its own components. The largest of those loses least.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    squares = np.diagonal(rows)
    frames = (
        rows[squares.argmax(axis=1), :, np.arange(len(squares))] / (2 * np.sqrt(squares.max(axis=1)))[:, None]
    )
    flips = np.where((frames[1:] * frames[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    continuous: Array = frames * np.cumprod(np.append(1.0, flips))[:, None]
    return continuous


def site_position(latitude_rad: float, longitude_rad: float, altitude_m: float) -> Array:
    """The Earth-fixed position (3,) of a place given by WGS-84 geodetic coordinates."""
    return np.array(earth.site_position(latitude_rad, longitude_rad, altitude_m, np.sin, np.cos, np.sqrt))


def geodetic(position_earth: Array) -> tuple[Array, Array, Array]:
    """WGS-84 latitude (rad), longitude (rad) and altitude (m) of Earth-fixed positions (n, 3)."""
    x, y, z = position_earth.T
    from_axis = np.sqrt(x * x + y * y)
    lifted = z / (1 - earth.ECCENTRICITY_SQUARED)  # height above where the local vertical meets the axis
    for _ in range(4):  # each pass gains more than two digits
        sine = lifted / np.sqrt(from_axis * from_axis + lifted * lifted)
        normal = EARTH_RADIUS_M / np.sqrt(1 - earth.ECCENTRICITY_SQUARED * sine * sine)
        lifted = z + earth.ECCENTRICITY_SQUARED * normal * sine
    altitude = np.sqrt(from_axis * from_axis + lifted * lifted) - normal
    return np.arctan2(lifted, from_axis), np.arctan2(y, x), altitude


def _mean_sidereal_angle(days: Array) -> Array:
    t = days / CENTURY_DAYS
    return np.radians((280.46061837 + 360.98564736629 * days + 0.000387933 * t * t) % 360)


def _to_inertial(days: Array, spin: Array | float) -> Array:
    """Matrices to J2000 from a frame that is TEME turned by `spin` about its pole."""
    t = days / CENTURY_DAYS
    zeta = _ARCSEC * t * (2306.2181 + t * (0.30188 + t * 0.017998))
    theta = _ARCSEC * t * (2004.3109 - t * (0.42665 + t * 0.041833))
    z = _ARCSEC * t * (2306.2181 + t * (1.09468 + t * 0.018203))
    obliquity = OBLIQUITY_RAD - _ARCSEC * 46.8150 * t
    in_longitude, in_obliquity = _nutation(t)
    # Nutation is under 1e-4 rad, so it is two small tilts of the pole. Its turn about the pole is the
    # equation of the equinoxes, which TEME leaves out.
    tilts = ((_Y, in_longitude * np.sin(obliquity)), (_X, -in_obliquity))
    columns = [np.broadcast_to(axis[:, None], (3, len(t))) for axis in np.eye(3)]
    for axis, angle in ((_Z, -zeta), (_Y, theta), (_Z, -z), *tilts, (_Z, spin)):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        cosine, sine = np.cos(angle), np.sin(angle)
        columns[i], columns[j] = (
            cosine * columns[i] + sine * columns[j],
            cosine * columns[j] - sine * columns[i],
        )
    return np.ascontiguousarray(np.transpose(columns))


def _nutation(t: Array) -> tuple[Array, Array]:
    in_longitude, in_obliquity = np.zeros_like(t), np.zeros_like(t)
    for start, rate, longitude, obliquity in _NUTATION:
        argument = np.radians(start + rate * t)
        in_longitude += _ARCSEC * longitude * np.sin(argument)
        in_obliquity += _ARCSEC * obliquity * np.cos(argument)
    return in_longitude, in_obliquity
