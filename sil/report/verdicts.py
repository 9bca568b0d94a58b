"""The top of the report: the outcome, each requirement's verdict, and the run's main figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from protocol.text import counted
from sil.report.flown import Flown, Table
from sil.report.page import number
from sil.report.panels import panel_of
from sil.run.commands import describe_failure
from sil.run.ledger import TOTALS
from sil.run.requirements import UNITS
from sil.scenario.script import Requirement

LISTED = 200
_COMMANDS = 3  # that the headline names
_TOTALS = dict(
    zip(TOTALS, ("Impulse", "Propellant", "Firings", "Control effort", "Coil energy"), strict=True)
)
_FINALS = {
    "error": ("Final error", "error_deg"),
    "spin": ("Final spin axis error", "spin_axis_error_deg"),
    "field": ("Final angle to the field", "field_angle_deg"),
    "sun": ("Final angle to the Sun", "sun_angle_deg"),
}


@dataclass(frozen=True)
class Row:
    """One requirement. In a formation, on the member that did worst."""

    name: str
    tone: str
    word: str
    measured: str
    limit: str
    margin: float | None  # as a share of the limit
    window: str
    at_s: float | None
    panel: str | None
    member: int
    tally: str


def outcome(summary: Table, end_s: float, duration_s: float, rows: Sequence[Row]) -> tuple[str, str, str]:
    """The tone, the headline and the sentence after it."""
    reached = f"{number(end_s, 7)} s of {number(duration_s, 7)} s"
    if summary["status"] == "broken":
        return "fail", "Broken", f"The run reached {reached}, then broke: {summary.get('error', '')}"
    if not summary["complete"] and not summary["cycles"]:
        cause = "The run was killed or is still going, so its verdicts, events and slews are not known."
        return "warn", "Incomplete", f"The log reaches {reached}. {cause}"
    if not summary["complete"]:
        return (
            "warn",
            "Incomplete",
            f"The run stopped at {reached}. It does not count as a pass, and requirements marked open are undecided.",
        )
    failed, commands = sum(row.tone == "fail" for row in rows), summary.get("failed_commands", [])
    tally = f"{failed or len(rows)} of {counted(len(rows), 'requirement')} {'not ' * bool(failed)}met."
    sentences = [*map(describe_failure, commands[:_COMMANDS])]
    if commands[_COMMANDS:]:
        sentences.append(f"Likewise {len(commands) - _COMMANDS} more: see summary.json.")
    sentences = [tally, *sentences] if rows else [*sentences, "The scenario states no requirements."]
    tone, word = ("fail", "Failed") if failed or commands else ("pass", "Passed" if rows else "Complete")
    return tone, word, " ".join(sentences)


def requirement_rows(summary: Table, crafts: Sequence[tuple[Table, Flown]]) -> list[Row]:
    alike: dict[Any, list[tuple[int, int, Table]]] = {}
    for member, (own, flown) in enumerate(crafts):
        common = len(flown.common.get("requirements", ()))
        for place, verdict in enumerate(own["requirements"]):
            same = place, None if place < common else repr(flown.own["requirements"][place - common])
            alike.setdefault(same, []).append((member, place, verdict))
    return [_row(summary, crafts, judged) for judged in alike.values()]


def _row(summary: Table, crafts: Sequence[tuple[Table, Flown]], judged: list[tuple[int, int, Table]]) -> Row:
    asked = crafts[judged[0][0]][1].requirement(judged[0][1])
    worse = -1 if asked.below is None else 1
    member, _, worst = max(
        judged, key=lambda each: (not each[2]["passed"], worse * (each[2]["measured"] or 0))
    )
    measured, limit, unit = worst["measured"], worst["limit"], _typeset(worst["unit"])
    tone, word = ("pass", "PASS") if worst["passed"] else ("fail", "FAIL")
    closed = summary["complete"] or (asked.before_s is not None and asked.before_s <= summary["simulated_s"])
    if not closed and not _lost_for_good(asked, worst):
        tone, word = "warn", "OPEN"
    failed = sum(not verdict["passed"] for *_, verdict in judged)
    graded = measured is not None and limit and asked.quantity not in ("mode", "event")
    bound = 1 if limit is None else limit
    return Row(
        name=worst["name"],
        tone=tone,
        word=word,
        measured="never checked" if measured is None else f"{number(measured)} {unit}",
        limit=f"{'≤' if worse > 0 else '≥'} {number(bound, 6)} {unit.removesuffix(' of cycles')}",
        margin=worse * (limit - measured) / abs(limit) if graded else None,
        window=_window(asked),
        at_s=worst["at_s"],
        panel=panel_of(asked.quantity),
        member=member,
        tally=f"{failed} of {len(judged)} fail" if tone == "fail" and len(judged) > 1 else "",
    )


def _lost_for_good(asked: Requirement, verdict: Table) -> bool:
    """Whether no rest of the run could have met it."""
    if verdict["passed"] or verdict["measured"] is None or asked.percentile:
        return False
    return verdict["at_s"] is not None or (asked.below is not None and verdict["measured"] > asked.below)


def _window(asked: Requirement) -> str:
    start, end = number(asked.after_s, 7), number(asked.before_s, 7)
    parts = [
        f"{start} to {end} s" if asked.before_s else f"from {start} s" if asked.after_s else "whole run",
        f"in {asked.in_mode}" if asked.in_mode else "",
        {True: "in sunlight", False: "in eclipse", None: ""}[asked.in_sunlight],
        f"{asked.percentile:g}% of cycles" if asked.percentile else "",
    ]
    return ", ".join(filter(None, parts))


def facts(summary: Table, crafts: Sequence[tuple[Table, Flown]], end_s: float) -> dict[str, str]:
    """In a formation: the worst member's errors, and the sum of the members' totals."""

    def chosen(section: str, key: str) -> str:
        return ", ".join(
            list(dict.fromkeys(str(flown.value(section, key, "none"))[:60] for _, flown in crafts))[:4]
        )

    found = {
        "Flown": f"{number(end_s, 7)} s",
        "Control period": f"{chosen('run', 'period_s')} s",
        "Engine": summary["engine"],
        "Control law": chosen("control", "law"),
        "Estimator": chosen("estimator", "kind").replace("_", " "),
        "Seed": str(summary["seed"]),
    }
    sources = crafts[0][1].value("software", "sources", None)
    if sources or crafts[0][1].value("software", "python_loop", None):
        own = str(sources[0].get("name"))[:60] if sources else "a Python loop"
        found |= {"Engine": own, "Control law": "your own", "Estimator": "your own"}
    if not summary["cycles"]:
        return found
    found["Cycles"] = f"{summary['cycles']:,}"
    title, quantity = _FINALS[crafts[0][1].aim]
    found[title] = f"{number(summary['final'].get(quantity), 3)} deg"
    if quantity == "error_deg":
        found["Last above 1 deg"] = (
            f"{number(summary['settling_s'], 7)} s" if summary["settling_s"] else "never"
        )
    else:
        found["Final rate"] = f"{number(summary['final'].get('rate_deg_s'), 3)} deg/s"
    found["Peak rate"] = f"{number(summary['peaks'].get('rate_deg_s'), 3)} deg/s"
    for name, title in _TOTALS.items():
        if totals := [own["totals"][name] for own, _ in crafts if name in own["totals"]]:
            found[title] = f"{number(sum(totals), 3)} {_typeset(UNITS[name])}"
    return found | _link_facts(summary)


def _link_facts(summary: Table) -> dict[str, str]:
    found = {}
    if links := summary.get("links"):
        found["Link"] = ", ".join(link["link"] for link in links[:3]) + ", ..." * (len(links) > 3)
        resent, requests = (sum(link[count] for link in links) for count in ("resent", "requests"))
        found["Requests sent again"] = f"{resent:,} of {requests:,}"
    if timing := summary.get("realtime"):
        found["Real-time overruns"] = f"{timing['overruns']:,}"
    return found


def _typeset(unit: str) -> str:
    return unit.replace("^2", "²").replace("^4", "⁴")
