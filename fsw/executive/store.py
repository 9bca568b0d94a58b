"""The format of the store that outlives a reset. `store.c` has the two copies that a power cut calls for.

The Python executive only ever has the bench's store, which is RAM, and so one copy.
"""

import struct
import zlib
from collections.abc import Sequence
from itertools import islice

from fsw.executive.program import Image
from protocol.dictionary import Outcome

MAGIC, VERSION = b"PHS", 1
HEADER = struct.Struct(
    ">3sBII"
)  # magic, version, build, number of the save; then the values, zeros and a CRC-32
_CRC, _BLOCK = 4, 32


def _items(image: Image) -> list[tuple[int, int]]:
    """What each value counts from, and its bits: those that a parameter's range needs, and 32 for kept state."""
    ranges = (field.raw_range for field in image.dictionary.parameter_fields)
    return [(low, (high - low | 1).bit_length()) for low, high in ranges] + [(0, 32)] * image.kept


def store_bytes(image: Image) -> int:
    """Of one copy."""
    bits = 8 * (HEADER.size + _CRC) + sum(bits for _, bits in _items(image))
    return -(-bits // (8 * _BLOCK)) * _BLOCK


def build_stamp(identity: bytes, built_in: Sequence[int]) -> int:
    """A store from other logic, or from other built-in values, would undo the point of new firmware."""
    return zlib.crc32(identity + struct.pack(f">{len(built_in)}i", *built_in))


def pack(image: Image, build: int, number: int, values: Sequence[int]) -> bytes:
    size, pairs = store_bytes(image) - HEADER.size - _CRC, zip(values, _items(image), strict=True)
    digits = "".join(f"{(value - low) % 2**32:0{bits}b}" for value, (low, bits) in pairs)
    body = HEADER.pack(MAGIC, VERSION, build, number) + int(digits.ljust(8 * size, "0"), 2).to_bytes(size)
    return body + zlib.crc32(body).to_bytes(_CRC, "big")


def unpack(image: Image, copy: bytes, build: int) -> tuple[Outcome, list[int]]:
    """The values are there only if it is `RESTORED`."""
    if copy[:4] in (b"", b"\0" * 4, b"\xff" * 4):
        return Outcome.EMPTY, []
    magic, version, written_by, _ = HEADER.unpack_from(copy)
    if magic == MAGIC and (version, written_by) != (VERSION, build):
        return Outcome.FOREIGN, []
    if zlib.crc32(copy[:-_CRC]).to_bytes(_CRC, "big") != copy[-_CRC:]:
        return Outcome.DAMAGED, []
    digits = iter("".join(f"{byte:08b}" for byte in copy[HEADER.size :]))
    words = (int("".join(islice(digits, bits)), 2) + low for low, bits in _items(image))
    return Outcome.RESTORED, [(word + 2**31) % 2**32 - 2**31 for word in words]
