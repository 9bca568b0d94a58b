"""The compiled plant and loop."""

import ctypes
import mmap
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.build import print_c
from fsw.codegen.cache import remembered
from fsw.codegen.compiler import load_library
from fsw.executive.limits import reply_max
from fsw.executive.tables import field_list, wire_sources
from protocol.cyclic import ACTUATOR_APID, CROSSLINK_APID, SENSOR_APID, CyclicCodec
from sil.environment.frames import Array
from sil.run.loop.bench import BAD_REPLY, Bench, Schedule, StretchOutput
from sil.run.loop.machine import MACHINES_KEPT, PlantMachine

TRACED = ("fsw", "protocol", "sil/plant", "sil/run/loop")
_POINTERS = (
    "run_cycle receive computer state parameters knots noise watched rows "
    "reply commands telemetry notes outbox"
)
_COUNTS = (
    "cycle first_cycle last_cycle most_cycles knot_cycles tick log_cycles next_log "
    "row_count telemetry_size notes_size outbox_slots message_size"
)


class _Struct(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in _POINTERS.split()] + [
        (name, ctypes.c_int64) for name in _COUNTS.split()
    ]


def loop_sources(plant: PlantMachine) -> dict[str, str]:
    dictionary = plant.software.dictionary
    sizes = {
        "SENSOR_COUNT": len(dictionary.sensors),
        "ACTUATOR_COUNT": len(dictionary.actuators),
        "PARAMETER_COUNT": len(plant.machine.model.fields),
        "KNOT_WIDTH": plant.knot_width,
        "NOISE_WIDTH": plant.noise_width,
        "WATCH_WIDTH": len(plant.watched),
        "LOG_WIDTH": len(plant.logged),
        "SENSOR_FIELDS(X)": field_list(dictionary.sensors),
        "ACTUATOR_FIELDS(X)": field_list(dictionary.actuators),
    }
    sources: dict[str, str] = remembered(plant.structure, TRACED, lambda: print_c(plant.machine, "float64"))
    sources |= wire_sources()
    sources["loop_config.h"] = "".join(f"#define {name} {value}\n" for name, value in sizes.items())
    return sources | {
        name: Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("bench.h", "loop.c")
    }


@lru_cache(maxsize=MACHINES_KEPT)
def build_loop(plant: PlantMachine) -> ctypes.CDLL:
    library = load_library(loop_sources(plant), "loop.c")
    pointer, size, integer = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    library.bench_state_size.restype = library.bench_sense.restype = size
    library.bench_reset.argtypes = library.bench_derive.argtypes = (pointer,)
    library.bench_sense.argtypes = (pointer, pointer)
    library.bench_act.argtypes = (pointer, ctypes.c_char_p, size)
    library.bench_fly.argtypes = (pointer, integer, pointer, integer, pointer, integer)
    return library


class NativeBench(Bench):
    def __init__(
        self, plant: PlantMachine, parameters: Sequence[float], schedule: Schedule, outbox_slots: int
    ) -> None:
        dictionary, cycles = plant.software.dictionary, schedule.most_cycles
        self._library = library = build_loop(plant)
        self._reply_max = reply_max(dictionary)
        self._command_size = CyclicCodec(ACTUATOR_APID, dictionary.actuators).size
        self._packet = ctypes.create_string_buffer(CyclicCodec(SENSOR_APID, dictionary.sensors).size)
        message_size = CyclicCodec(CROSSLINK_APID, dictionary.crosslink).size
        # The report buffers could hold the worst case. Pages that are never written take no memory.
        self._arrays: dict[str, NDArray[Any]] = {
            "state": np.zeros(library.bench_state_size() // 8 + 1),
            "parameters": np.array(parameters, dtype=float),
            "watched": np.empty((len(plant.watched), cycles)),
            "rows": np.empty((cycles // schedule.log_cycles + 2, 1 + len(plant.logged))),
            "reply": np.empty(self._reply_max, np.uint8),
            "commands": np.empty(cycles * self._command_size, np.uint8),
            "telemetry": _untouched(cycles * self._reply_max),
            "notes": _untouched(cycles * self._reply_max),
            "outbox": np.zeros(outbox_slots * message_size, np.uint8),
        }
        self._struct = _Struct(
            run_cycle=ctypes.cast(library.bench_cycle, ctypes.c_void_p),
            **{name: array.ctypes.data for name, array in self._arrays.items()},
            **vars(schedule),
            outbox_slots=outbox_slots,
            message_size=message_size,
        )
        self.address = ctypes.addressof(self._struct)
        library.bench_reset(self.address)
        library.bench_derive(self.address)

    def connect(self, computer: Any) -> None:
        self._struct.receive, self._struct.computer = computer.receive_address, computer.context_address

    def set_parameters(self, parameters: Sequence[float]) -> None:
        self._arrays["parameters"][:] = parameters
        self._library.bench_derive(self.address)

    def begin(self, knots: Array, noise: Array) -> None:
        struct = self._struct
        self._arrays |= {"knots": knots, "noise": noise}
        struct.knots, struct.noise, struct.first_cycle = knots.ctypes.data, noise.ctypes.data, struct.cycle
        struct.row_count = struct.telemetry_size = struct.notes_size = 0

    def sense(self) -> bytes:
        self._library.bench_sense(self.address, self._packet)
        return self._packet.raw

    def act(self, reply: list[bytes]) -> int:
        joined = b"".join(reply)
        return (
            BAD_REPLY
            if len(joined) > self._reply_max
            else int(self._library.bench_act(self.address, joined, len(joined)))
        )

    def output(self) -> StretchOutput:
        struct, arrays = self._struct, self._arrays
        cycles = struct.cycle - struct.first_cycle
        return StretchOutput(
            struct.first_cycle,
            arrays["watched"][:, :cycles],
            arrays["rows"][: struct.row_count],
            arrays["commands"][: cycles * self._command_size].data,
            arrays["telemetry"][: struct.telemetry_size].data,
            arrays["notes"][: struct.notes_size].tobytes(),
        )


def _untouched(size: int) -> NDArray[np.uint8]:
    """Not from numpy, which would ask for huge pages, and so pay for megabytes at the first write."""
    return np.frombuffer(mmap.mmap(-1, size), np.uint8)


def fly_natively(
    benches: Sequence[NativeBench],
    computers: Sequence[Any],
    links: NDArray[np.int32],
    arrives: NDArray[np.bool_],
) -> tuple[int, int]:
    """As many cycles as `arrives` has rows. Gives the member at which it stopped, and why."""
    for bench, computer in zip(benches, computers, strict=True):
        bench.connect(computer)
    members = (ctypes.c_void_p * len(benches))(*(bench.address for bench in benches))
    fly = benches[0]._library.bench_fly
    outcome = fly(members, len(benches), links.ctypes.data, len(links), arrives.ctypes.data, len(arrives))
    return divmod(int(outcome), 4)
