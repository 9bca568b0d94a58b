"""What `polhode run` shows: a progress bar, then a short table."""

import os
import signal
import sys
from collections import Counter
from pathlib import Path
from typing import Any, Self, TextIO

from protocol.text import counted, printable
from sil.harness import Harness
from sil.results import folder as files
from sil.run.commands import describe_failure
from sil.run.simulation import Simulation

_REFUSALS = 5


class ProgressBar(Harness):
    """Draws on standard error."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        columns = TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
        self._progress = Progress(*columns, console=Console(stderr=True), transient=True)
        self._task = self._progress.add_task("Building", total=None)

    def open(self) -> None:
        self._progress.start()

    def pace(self, simulation: Simulation, cycles: int) -> int:
        run = simulation.scenario.run
        words = f"Flying {simulation.seconds:.0f} of {run.duration_s:g} s"
        self._progress.update(self._task, description=words, completed=simulation.cycle, total=run.cycles)
        return cycles

    def close(self) -> None:
        self._progress.stop()


class OutlivesTermination(Harness):
    """A run hands SIGTERM on once it has stopped. The command is about to end anyway, and has its summary to give."""

    def __enter__(self) -> Self:
        self._before = signal.getsignal(signal.SIGTERM)
        return self

    def start(self, simulation: Simulation) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGTERM, self._before)


def styled(text: str, code: str) -> str:
    """`text` in an ANSI style, where a terminal will show it."""
    return f"\x1b[{code}m{text}\x1b[0m" if _shows_styles() else text


def _shows_styles() -> bool:
    if not sys.stdout.isatty() or "NO_COLOR" in os.environ:
        return False
    from rich.console import detect_legacy_windows  # whose console would print the codes

    return not detect_legacy_windows()


def verdict_word(passed: bool) -> str:
    return styled("pass", "32") if passed else styled("FAIL", "1;31")


def print_summary(summary: dict[str, Any], folder: Path) -> None:
    print(styled(printable(summary["name"]), "1"))
    speed = summary["simulated_s"] / max(summary["loop_cpu_s"], 1e-9)
    facts = {
        "flown": f"{summary['simulated_s']:g} s, {summary['cycles']:,} cycles on {summary['engine']}",
        "loop": f"{summary['loop_cpu_s']:.3g} s of CPU, {speed:,.0f} times real time",
        "final error": f"{summary['final_error_deg'] or 0:.3g} deg, last above 1 deg at {summary['settling_s']:g} s",
    }
    if summary.get("final_mode") not in (
        None,
        "point",
    ):  # the error is then against a target that nothing aims at
        del facts["final error"]
        sun = summary["final"].get("sun_angle_deg")
        facts["ends in"] = summary["final_mode"] + ("" if sun is None else f", {sun:.3g} deg from the Sun")
        if (field := summary["final"].get("field_angle_deg")) is not None:
            facts["ends in"] += f", {field:.3g} deg from the field"
        if summary["final_mode"] == "spin":
            facts["ends in"] = (
                f"spin, its axis {summary['final']['spin_axis_error_deg']:.3g} deg from the target"
            )
    members = summary.get("members", [summary])
    if "sync_error_deg" in summary["final"]:
        facts["sync error"] = (
            f"{summary['final']['sync_error_deg']:.3g} deg at the end, among {len(members)} members"
        )
    if counts := sum((Counter(member["event_counts"]) for member in members), Counter()):
        facts["events"] = ", ".join(name if n == 1 else f"{name} x{n}" for name, n in counts.items())
    lines = [f"  {label:<12} {value}" for label, value in facts.items()]
    print("\n".join(lines + [f"  {line}" for line in _link_lines(summary)]))
    _print_requirements(summary["requirements"], summary["complete"])
    print_warnings(summary, sys.stdout)
    failed = summary["failed_commands"]
    for failure in failed[:_REFUSALS]:
        print(styled(printable(describe_failure(failure)), "31"))
    told = {(each["t_s"], each["command"]) for each in failed}
    refusals = [
        (member, refusal)
        for member in members
        for refusal in member["refused_commands"]
        if (refusal["t_s"], refusal["command"]) not in told
    ]
    for member, refusal in refusals[:_REFUSALS]:
        what = printable(refusal["command"]) or "a time-tagged command"
        who = "" if member is summary else f" by {member['name']}"
        print(styled(f"Refused{who} at {refusal['t_s']:g} s: {what}: {refusal['reason']}", "33"))
    if max(len(refusals), len(failed)) > _REFUSALS:
        print(f"More were refused: see {files.SUMMARY}.")
    results = folder / files.REPORT if (folder / files.REPORT).exists() else folder
    print(f"{_outcome(summary)} Results: {printable(str(results))}")


def with_warnings(warnings: list[str]) -> str:
    return f", with {counted(len(warnings), 'warning')}" if warnings else ""


def print_warnings(summary: dict[str, Any], stream: TextIO) -> None:
    for warning in summary["warnings"]:
        line = f"warning: {printable(warning)}"
        print(styled(line, "33") if stream is sys.stdout else line, file=stream)


def _link_lines(summary: dict[str, Any]) -> list[str]:
    if not {"links", "realtime"} & summary.keys():
        return []
    from hil.rig import describe

    return describe(summary)


def _print_requirements(verdicts: list[dict[str, Any]], complete: bool) -> None:
    """One row a requirement; in a formation, that of the member that did worst."""
    groups: dict[tuple[str, int], list[dict[str, Any]]] = {}
    for place, verdict in enumerate(verdicts):
        groups.setdefault((printable(verdict["name"]), -1 if "member" in verdict else place), []).append(
            verdict
        )
    width = max((len(name) for name, _ in groups), default=0)
    print()
    for (name, _), group in groups.items():
        worst = max(group, key=_badness)
        measured = (
            "never checked"
            if worst["measured"] is None
            else f"{worst['measured']:.4g} {worst['unit']}".strip()
        )
        among = f", the worst of {len(group)}" if len(group) > 1 else ""
        who = f" ({worst['member']}{among})" if "member" in worst else ""
        word = (
            verdict_word(worst["passed"])
            if complete or worst["measured"] is not None
            else styled("open", "33")
        )
        print(f"  {word}  {name:<{width}}  {measured}{who}")
    if verdicts:
        print()


def _badness(verdict: dict[str, Any]) -> tuple[bool, float]:
    """Failing first; then furthest past the limit, or nearest to it."""
    distance = abs((verdict["measured"] or 0.0) - (verdict["limit"] or 0.0))
    return (False, -distance) if verdict["passed"] else (True, distance)


def _outcome(summary: dict[str, Any]) -> str:
    failed, total = sum(not each["passed"] for each in summary["requirements"]), len(summary["requirements"])
    if not summary["complete"]:
        return styled(f"Stopped at {summary['simulated_s']:g} s, so the verdicts are incomplete.", "1;33")
    causes = [f"{failed} of {total} requirements failed."] * bool(failed)
    if commands := len(summary["failed_commands"]):
        causes.append(f"Failed: {counted(commands, 'command')} did not go as the scenario expects.")
    if causes:
        return styled(" ".join(causes), "1;31")
    if not total:
        return styled("Done; the scenario states no requirements.", "1;32")
    return styled(f"Passed{with_warnings(summary['warnings'])}.", "1;32")


def print_facts(title: str, facts: dict[str, str]) -> None:
    print(styled(printable(title), "1"))
    width = max(map(len, facts))
    print("\n".join(f"  {label.lower():<{width}}  {printable(value)}" for label, value in facts.items()))
