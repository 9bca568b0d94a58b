"""What `polhode firmware` writes, and what it reports."""

from pathlib import Path
from typing import Any

from fsw.build import Engine, Software
from fsw.executive.limits import silence_ms
from hil.firmware.boards import BOARDS, DEFAULT_BAUD, PORTABLE, Board, board_named
from hil.firmware.build import board_sources, build_firmware, can_cross_compile, compile_image
from hil.firmware.flight_interface import flight_sources
from hil.firmware.image import Firmware
from hil.firmware.portable import handwritten, portable_sources
from hil.firmware.signals import signal_table
from hil.firmware.timing import seconds_on, worst_instructions
from protocol.errors import InputError
from protocol.storage import dictionary_to_json
from sil.results.folder import DICTIONARY, SUMMARY
from sil.results.writing import write_files

FORMAT = 1
YARDSTICK = BOARDS["stm32f405"]  # portable C has no size until it is built for something


def export(
    software: Software, engine: Engine, board: str, baud: int | None, folder: Path, lockstep: bool = False
) -> dict[str, Any]:
    """Builds for `board`, or writes portable C, into `folder`. An earlier build there is replaced.

    With `lockstep` a board that is too slow for the period is no error.
    """
    _check_folder(folder)
    firmware: Firmware | None = None
    files: dict[str, str | bytes] = {}
    if board == PORTABLE:
        if baud is not None:
            raise InputError("portable C leaves the UART to your own port. Leave --baud out.")
        files |= portable_sources(software, engine)
        files |= {f"flight/{name}": text for name, text in flight_sources(software, engine).items()}
        # The user may have made these two their own.
        files |= handwritten(*(name for name in ("main.c", "README.md") if not (folder / name).exists()))
        if can_cross_compile():
            firmware = compile_image(
                board_sources(software, engine, YARDSTICK, None), YARDSTICK.for_engine(engine)
            )
    else:
        firmware = build_firmware(software, engine, board_named(board, PORTABLE), baud)
        files = {
            "firmware.elf": firmware.elf,
            "firmware.bin": firmware.binary,
            "firmware.hex": firmware.intel_hex(),
        }
    chip = YARDSTICK if board == PORTABLE else BOARDS[board]
    instructions = firmware and worst_instructions(firmware.longest_paths, software)
    worst_s = instructions and seconds_on(chip, instructions)
    if worst_s and board != PORTABLE and not lockstep:
        _check_period(chip, engine, worst_s, software.dictionary.period_us / 1e6)
    files |= {
        "signals.csv": signal_table(software, engine),
        DICTIONARY: dictionary_to_json(software.dictionary),
    }
    write_files(folder, files)
    return {
        "format": FORMAT,
        "board": board,
        "engine": engine,
        "sized_for": firmware and chip.name,
        "flash_bytes": firmware and firmware.flash_bytes,
        "ram_bytes": firmware and firmware.ram_bytes,
        "stack_bytes": firmware and firmware.stack_bytes,
        "worst_cycle_instructions": instructions,
        "worst_cycle_s": worst_s,
        "period_s": software.dictionary.period_us / 1e6,
        "dictionary_hash": software.dictionary.hash,
        "logic_hash": software.logic,
        "baud": None if board == PORTABLE else baud or DEFAULT_BAUD,
        "silence_s": silence_ms(software.dictionary) / 1000,
        "warnings": software.precision_losses() if engine == "fixed" else [],
        "folder": str(folder),
        "files": list(files),
    }


def _check_period(chip: Board, engine: Engine, worst_s: float, period_s: float) -> None:
    if worst_s > period_s:
        cheaper = ", use --engine fixed" if engine == "float32" and not chip.target.endswith("hf") else ""
        raise InputError(
            f"the {chip.name} cannot keep a period of {1000 * period_s:g} ms: its worst cycle may take "
            f"{1000 * worst_s:.3g} ms. Lengthen run.period_s{cheaper}, or choose a faster board. "
            "--lockstep builds it all the same, for runs in which time waits for the board."
        )


def _check_folder(folder: Path) -> None:
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the firmware.")
        if (folder / SUMMARY).exists():
            raise InputError(f"{folder} holds the results of a run. Name another folder for the firmware.")
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}. Name another folder.") from error


def describe(report: dict[str, Any]) -> dict[str, str]:
    """The report as labelled lines."""
    facts = {}
    if chip := BOARDS.get(report["sized_for"]):
        flash, ram = report["flash_bytes"], report["ram_bytes"]
        facts["flash"] = f"{flash:,} bytes, {flash / chip.flash_bytes:.0%} of the {chip.name}'s"
        facts["RAM"] = (
            f"{ram:,} bytes, {ram / chip.ram_bytes:.0%}; {report['stack_bytes']:,} of them are stack"
        )
        share = report["worst_cycle_s"] / report["period_s"]
        facts["worst cycle"] = f"up to {1000 * report['worst_cycle_s']:.3g} ms, {share:.0%} of the period"
    wire = f"{report['baud']} baud, 8N1; " if report["baud"] else ""
    return facts | {
        "dictionary": report["dictionary_hash"],
        "link": f"{wire}zeroes the actuators after {report['silence_s']:g} s without a cycle",
        "files": ", ".join(report["files"]),
    }
