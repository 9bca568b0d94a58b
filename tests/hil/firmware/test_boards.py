"""The same bits in this process, in another, and on both emulated boards."""

import random
import time
from contextlib import ExitStack, closing

import pytest

import polhode
from fsw.core.interface import MODES
from hil.firmware.boards import BOARDS
from hil.firmware.build import build_firmware
from hil.firmware.timing import worst_instructions
from hil.link.launch import emulate
from hil.replay.recording import Recording
from hil.replay.replay import find_recording, replay
from hil.software import software_of
from protocol import control
from protocol.cyclic import ACTUATOR_APID, SENSOR_APID, CyclicCodec
from protocol.errors import InputError
from protocol.framing import Deframer, frame
from tests.hil.bench import in_process, needs_qemu, needs_zig, software, tour
from tests.hil.firmware.meter import measure
from tests.hil.wire import Lossy, relayed

KIB = 1024
FORMATION = {"run.engine": "fixed", "run.duration_s": 6, "formation.loss_percent": 10, "requirements": []}


def test_the_tour_passes_through_every_mode_and_a_dump():
    result = in_process()
    assert set(result.states["mode"]) == set(MODES) - {"spin"}  # the mission has no [spin]
    assert "dump_started" in result.summary["event_counts"]
    assert not result.summary["refused_commands"]


@pytest.mark.parametrize(
    "link", ["pty", *(pytest.param(f"qemu:{name}", marks=needs_qemu) for name in BOARDS)]
)
def test_every_link_gives_the_same_bits(link, tmp_path):
    summary = polhode.run(tour(), link=link, out=tmp_path, record=True, report=False).summary
    assert (summary["engine"], summary["actuator_sha256"]) == (
        "fixed",
        in_process().summary["actuator_sha256"],
    )
    assert replay(find_recording(tmp_path, None))["identical"]  # and so is every report


@needs_qemu
def test_float32_gives_the_same_bits_on_the_fpu():
    hashes = [
        polhode.run(tour(), engine="float32", link=link).summary["actuator_sha256"]
        for link in (None, "qemu:stm32f405")
    ]
    assert hashes[0] == hashes[1] != in_process().summary["actuator_sha256"]


@needs_qemu
def test_a_follower_on_a_board_gives_the_same_bits(tmp_path):
    scenario = polhode.load("formation-leader", FORMATION)
    linked = polhode.run(scenario, link="follower=qemu:stm32f405", out=tmp_path, record=True, report=False)
    assert linked.summary["actuator_sha256"] == polhode.run(scenario).summary["actuator_sha256"]
    assert [each["member"] for each in linked.summary["links"]] == ["follower"]
    assert replay(find_recording(tmp_path, "follower"))["identical"]
    with pytest.raises(InputError, match="leader, follower with --member"):
        find_recording(tmp_path, None)


@pytest.fixture
def emulated():
    with ExitStack() as stack:

        def boot(name):
            flash = build_firmware(software(), "fixed", BOARDS[name]).binary
            return stack.enter_context(closing(emulate(stack, BOARDS[name], flash)))

        yield boot


@needs_qemu
def test_a_board_behind_a_lossy_relay_gives_the_same_bits(emulated):
    up, down = Lossy(0.05, random.Random(3)), Lossy(0.05, random.Random(4))
    with relayed(emulated("microbit"), up, down) as name:
        summary = polhode.run(tour(), link=name).summary
    assert summary["actuator_sha256"] == in_process().summary["actuator_sha256"]
    assert min(up.struck, down.struck) >= 4


class PlainClient:
    def __init__(self, port):
        self._port, self._deframer = port, Deframer()

    def listen(self, seconds):
        deadline = time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            if packets := self._deframer.feed(self._port.read(0.1)):
                return packets
        return []

    def exchange(self, packet):
        for _ in range(30):  # what comes before the UART is on is lost
            self._port.write(frame(packet))
            if packets := self.listen(0.5):
                return packets
        return []


@needs_qemu
@pytest.mark.parametrize("name", BOARDS)
def test_a_board_serves_plain_packets_and_its_clock_ends_a_silence(emulated, name):
    client, dictionary = PlainClient(emulated(name)), software().dictionary
    identity = control.identify(client)
    assert (identity.dictionary_hash, identity.session, identity.running) == (dictionary.hash, 0, True)
    client.exchange(CyclicCodec(SENSOR_APID, dictionary.sensors).pack(1, [0] * len(dictionary.sensors)))
    at_rest = CyclicCodec(ACTUATOR_APID, dictionary.actuators).pack(1, [0] * len(dictionary.actuators))
    assert any(at_rest in client.listen(10) for _ in range(3))


@needs_qemu
def test_the_missions_firmware_keeps_its_budgets(tmp_path):
    board = BOARDS["stm32f405"]
    firmware = build_firmware(software(), "fixed", board)
    polhode.run(tour(), out=tmp_path, record=True, report=False)
    usage = measure(software(), "fixed", board, Recording(tmp_path / "recording.bin"), tmp_path)
    assert usage.same_bytes
    assert firmware.flash_bytes <= 64 * KIB
    assert firmware.ram_bytes <= 8 * KIB
    assert 5_000 < usage.instructions.min() < usage.instructions.max() <= 31_741  # that of release 1
    assert 1 < worst_instructions(firmware.longest_paths, software()) / usage.instructions.max() < 2.5
    assert (
        firmware.stack_bytes / 2
        < usage.stack_bytes
        <= usage.stack_bound - board.for_engine("fixed").exception_frame
    )


@needs_zig
def test_a_cubesat_on_coarse_sensors_fits_a_small_chip():
    firmware = build_firmware(software_of(polhode.load("cubesat-3u"), None), "fixed", BOARDS["stm32f405"])
    assert firmware.flash_bytes <= 96 * KIB
    assert firmware.ram_bytes <= 8 * KIB
