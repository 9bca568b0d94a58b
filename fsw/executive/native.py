"""The C executive and flight code, compiled and loaded into this process."""

import ctypes

from fsw.codegen.compiler import load_library
from fsw.executive.limits import reply_max
from fsw.executive.program import Image
from fsw.executive.tables import LIBRARY, executive_sources
from protocol.spacepacket import split_packets


def build_library(image: Image) -> ctypes.CDLL:
    """-O2 compiles for half as long again. One of its passes gives all the gain, and points-to analysis none."""
    return load_library(
        executive_sources(image, defaults=False), LIBRARY, "-O1", ["-ftree-pre", "-fno-tree-pta"]
    )


class NativeComputer:
    """One flight computer. Any number may share a library, since each owns all of its state.

    A native loop calls `size_t (*)(void *context, const uint8_t *packet, size_t length, uint8_t *reply)`
    at `receive_address`, with `context_address` and room for `reply_max` bytes, while this object lives.
    """

    def __init__(self, image: Image, library: ctypes.CDLL | None = None) -> None:
        self.library = library = library or build_library(image)
        library.polhode_size.restype = ctypes.c_size_t
        self._context = (ctypes.c_uint64 * (library.polhode_size() // 8 + 1))()
        library.polhode_power_on.restype = None
        library.polhode_power_on(self._context)
        self._receive = library.polhode_receive
        self._receive.argtypes = (ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_void_p)
        self._receive.restype = ctypes.c_size_t
        self.reply_max = reply_max(image.dictionary)
        self.context_address = ctypes.addressof(self._context)
        self.receive_address = ctypes.cast(self._receive, ctypes.c_void_p).value or 0
        self._reply = ctypes.create_string_buffer(self.reply_max)

    def exchange(self, packet: bytes) -> list[bytes]:
        length = self._receive(self._context, bytes(packet), len(packet), self._reply)
        return split_packets(ctypes.string_at(self._reply, length))

    def close(self) -> None:
        """Its memory goes with the object, and the library stays loaded for the next."""
