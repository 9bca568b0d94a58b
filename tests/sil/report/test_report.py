import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pytest

import polhode
from sil.harness import Harness
from sil.report import run, write_report
from sil.report.page import label, number
from tests.reports import Report, unpack
from tests.support import polhode_command

MARKUP = "</script><!--<img src=x><b>&amp; {{7*7}} %{y}"


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """The mission with a failed requirement, a fault, a refusal, and markup wherever text can stand."""
    changes = {
        "name": MARKUP,
        "description": MARKUP,
        "run.log_period_s": 2,
        "requirements.2.name": MARKUP,
        "requirements.2.below": 0.001,
        "coils.max_dipole_am2": [20, 20, 15],
        "faults": [{"at_s": 1200, "device": "star_tracker", "kind": "dead", "duration_s": 1}],
        "commands": [
            {"at_s": 0, "send": "at 1800 point_euler orbit 30 0 0"},
            {"at_s": 900, "send": "set_dipole 1 0 0"},
            {"at_s": 5800, "send": "ping"},
        ],
    }
    return polhode.run("mission", changes, out=tmp_path_factory.mktemp("flown"))


@pytest.fixture
def folder(flown, tmp_path):
    return shutil.copytree(flown.folder, tmp_path / "run", ignore=shutil.ignore_patterns("report.html"))


@pytest.fixture(scope="module")
def report(flown):
    return Report(flown.folder / "report.html")


def panels(report, member=0):
    return {panel["key"]: panel for panel in report.data["run-data"]["members"][member]["panels"]}


def line(report, key, place=0, member=0):
    """A line's row numbers and values."""
    _, rows, values = panels(report, member)[key]["lines"][place]
    arrays = report.data["run-data"]["arrays"]
    return unpack(arrays, rows).cumsum(), unpack(arrays, values)


def test_it_leads_with_each_requirement(flown, report):
    failed = flown.summary["requirements"][1]
    assert "Failed 1 of 6 requirements not met." in report.text
    assert f"FAIL {MARKUP} {failed['measured']:.4g} deg ≤ 0.001 deg" in report.text
    assert f"1500 to 1800 s {failed['at_s']:g} s" in report.text
    assert report.text.count("PASS") == 5


@pytest.mark.parametrize(
    ("example", "leading", "fact"),
    [
        ("spinner", ["spin", "spin_rate"], "Final spin axis error"),
        ("passive", ["field", "rates"], "Final angle to the field"),
    ],
)
def test_without_a_law_it_shows_what_the_spacecraft_aims_at(example, leading, fact, tmp_path):
    polhode.run(example, {"run.duration_s": 240}, out=tmp_path)
    report = Report(tmp_path / "report.html")
    assert list(panels(report))[:2] == leading
    assert not {"error", "angles", "estimate", "rate_estimate"} & set(panels(report))
    assert "error" not in report.data["run-data"]["members"][0]["frames"]
    assert fact in report.text and "Last above 1 deg" not in report.text
    if example == "spinner":
        assert line(report, "spin_rate")[1][0] == pytest.approx(15, abs=0.01)


def test_text_stays_text_and_nothing_is_fetched(report):
    assert report.text.count(MARKUP) >= 4
    assert report.data["run-data"]["members"][0]["limits"][0]["name"] == MARKUP
    assert not {"img", "b"} & {tag for tag, _ in report.tags}
    addresses = {found[name] for _, found in report.tags for name in ("src", "href") if name in found}
    assert addresses == {"data:,", "#history"}
    assert not set("<>") & set(label(MARKUP))


def test_the_plots_hold_the_logged_rows_and_each_devices_own_limit(flown, report):
    assert line(report, "error")[1] == pytest.approx(flown["error_deg"], rel=1e-6)
    assert line(report, "rates", 2)[1] == pytest.approx(np.degrees(flown["wz_rad_s"]), rel=1e-6)
    assert panels(report)["coils"]["bounds"] == [20, 20, 15]
    assert panels(report)["wheel_speed"]["bounds"] == pytest.approx([628.3] * 4, abs=0.05)
    assert not {"thrusters", "torquer", "sync", "sun"} & panels(report).keys()


def test_the_timeline_the_budget_and_the_journal_agree_with_the_run(flown, report):
    (member,), arrays = report.data["run-data"]["members"], report.data["run-data"]["arrays"]
    pointing = np.flatnonzero(flown["mode"] == "point")
    assert unpack(arrays, member["timeline"]["point"]).cumsum().tolist() == [pointing[0], pointing[-1] + 1]
    gravity = flown["gravity_torque_nm"]
    assert {
        "source": "gravity gradient",
        "mean": pytest.approx(gravity.mean()),
        "peak": gravity.max(),
    } in member["budget"]
    happened = [(entry["t"], entry["kind"], entry["text"]) for entry in member["journal"]["listed"]]
    assert {
        (1200, "fault", "star_tracker dead"),
        (flown.summary["refused_commands"][0]["t_s"], "refusal", "set_dipole 1 0 0"),
        (5800, "command", "ping"),
    } <= {*happened}
    assert happened == sorted(happened, key=lambda entry: entry[0])
    slew = member["slews"]["listed"][-1]
    assert [slew["start"], slew["angle"], *slew["axis"]] == pytest.approx([1800, 30, 1, 0, 0], abs=0.05)


def test_thinning_keeps_the_peaks_within_the_pages_allowance(flown, folder, monkeypatch):
    monkeypatch.setattr(run, "_ARRAY_BYTES", 40_000)
    report = Report(write_report(folder))
    rows, torque = line(report, "wheel_torque")
    assert sum(map(len, report.data["run-data"]["arrays"])) < 40_000
    assert torque == pytest.approx(flown["wheel1_torque_nm"][rows], rel=1e-6)
    assert np.ptp(torque) == pytest.approx(np.ptp(flown["wheel1_torque_nm"]), rel=1e-6)


def test_a_stopped_run_leaves_open_what_it_has_not_decided(tmp_path):
    class Stopper(Harness):
        def pace(self, simulation, cycles):
            simulation.stopped = simulation.cycle >= 20_000
            return min(cycles, 20_000 - simulation.cycle)

    polhode.run("mission", {"requirements.6.below": 50}, out=tmp_path, harnesses=[Stopper()])
    text = Report(tmp_path / "report.html").text
    assert "Incomplete The run stopped at 2000 s of 5800 s" in text
    assert re.findall("PASS|FAIL|OPEN", text) == ["OPEN", "PASS", "OPEN", "OPEN", "OPEN", "FAIL"]


@pytest.mark.parametrize("rows", [0, 1, 2, 700])
def test_a_broken_run_says_why_and_shows_the_whole_rows_that_it_left(folder, rows):
    summary = json.loads((folder / "summary.json").read_text())
    broken = {"status": "broken", "complete": False, "passed": False, "error": MARKUP, "simulated_s": 0.0}
    (folder / "summary.json").write_text(json.dumps(summary | broken))
    lines = (folder / "states.csv").read_text().splitlines(keepends=True)
    (folder / "states.csv").write_text("".join(lines[: rows + 1]) + lines[rows + 1][:50])

    report = Report(write_report(folder))
    assert f"Broken The run reached {2 * max(rows - 1, 0)} s of 5800 s, then broke: {MARKUP}" in report.text
    assert report.data["run-data"]["members"][0].get("rows", 0) == rows


def test_a_users_law_is_never_run(folder):
    witness, scenario = folder / "witness", folder / "scenario.toml"
    law = f'law = "own.py:Own"\nsource = """open({witness.as_posix()!r}, "w").close()"""'
    scenario.write_text(scenario.read_text().replace('law = "tracking"', law))
    assert "Control law own.py:Own" in Report(write_report(folder)).text
    assert not witness.exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", None, "not a run folder"),
        ("summary.json", '{"format": 1}', "damaged"),
        ("scenario.toml", None, "cannot read .*scenario.toml"),
        ("scenario.toml", "[run", "scenario.toml is damaged"),
        ("states.csv", None, "cannot read .*states.csv"),
        ("states.csv", "t_s;qw\n0,5;1\n", "damaged"),
    ],
)
def test_a_damaged_folder_gets_a_message(folder, name, content, message):
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content)
    with pytest.raises(polhode.InputError, match=message):
        write_report(folder)


def test_the_command_writes_the_same_report_again(flown, folder):
    done = polhode_command("report", folder)
    assert (done.returncode, done.stdout.strip()) == (0, str(folder / "report.html"))
    assert (folder / "report.html").read_bytes() == (flown.folder / "report.html").read_bytes()


def test_a_formation_shows_each_member_with_its_own_limits_and_script(tmp_path):
    changes = {
        "run.duration_s": 3,
        "members.leader.commands": [{"at_s": 1, "send": "ping"}],
        "members.follower.wheels.max_torque_mnm": 150,
        "requirements": [{"quantity": "sync_error_deg", "below": 1}, {"quantity": "rate_deg_s", "below": 30}],
    }
    result = polhode.run("formation-leader", changes, engine="python", out=tmp_path)
    report = Report(tmp_path / "report.html")
    assert "1 of 2 requirements not met" in report.text
    assert "2 of 2 fail" in report.text
    for place, (name, limit, commands) in enumerate([("leader", 0.2, 1), ("follower", 0.15, 0)]):
        journal = report.data["run-data"]["members"][place]["journal"]["listed"]
        assert line(report, "error", member=place)[1] == pytest.approx(result.members[name]["error_deg"])
        assert line(report, "sync", member=place)[1] == pytest.approx(result.members[name]["sync_error_deg"])
        norm = np.degrees(np.linalg.norm(result.members[name].rate_rad_s, axis=1))
        assert line(report, "rates", 3, place)[1] == pytest.approx(norm)
        assert panels(report, place)["wheel_torque"]["bounds"] == pytest.approx([limit] * 4)
        assert sum(entry["kind"] == "command" for entry in journal) == commands


def test_numbers_read_well():
    values = [0.023481, 9999.7, 882549.7, 1.5e-7, -3e12, None, float("nan")]
    assert [number(value) for value in values] == [
        "0.02348",
        "10,000",
        "882,550",
        "1.5e-7",
        "-3e12",
        *"\N{EN DASH}" * 2,
    ]


_PROBE = """<script>(async () => {
  const plots = [...document.querySelectorAll(".plot > div:first-child")];
  const drawAll = () => dispatchEvent(new Event("beforeprint"));
  drawAll();
  await Plotly.relayout(plots[3], { "xaxis.range[0]": 1600, "xaxis.range[1]": 1900 });
  drawAll();
  const pictures = [1700, 1820].map((time) => {
    scrub.value = time;
    scrub.oninput();
    return document.querySelector("canvas").toDataURL();
  });
  const ring = plots[1].data.findIndex((trace) => trace.mode === "markers");
  Plotly.Fx.hover(plots[1], [{ curveNumber: ring, pointNumber: 0 }]);
  const found = {
    ranges: plots.map((plot) => plot.layout.xaxis.range), moved: pictures[0] !== pictures[1],
    readout: readout.innerText, hover: plots[1].querySelector(".hoverlayer").textContent,
  };
  console.log(`PROBE ${encodeURIComponent(JSON.stringify(found))} END`);
})()</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_every_plot_follows_a_zoom_and_the_attitude_view_scrubs(flown, tmp_path):
    page = tmp_path / "probed.html"
    page.write_text((flown.folder / "report.html").read_text(encoding="utf-8") + _PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    log = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, check=True).stderr

    (logged,) = re.findall(r"CONSOLE.*", log)  # so there was no error
    found = json.loads(unquote(re.search(r"PROBE (\S+) END", logged)[1]))
    assert found["ranges"] == [[1600, 1900]] * 10
    assert found["moved"]
    assert f"{flown['error_deg'][910]:.3g} deg" in found["readout"]
    assert MARKUP in found["hover"]
