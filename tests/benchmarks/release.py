"""This checkout beside release 1, in turn, on an otherwise idle machine: python -m tests.benchmarks.release

It takes that release from git, and runs it on this interpreter's packages.
"""

import compileall
import io
import json
import os
import resource
import statistics
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "9c1a099"
HERE = Path(__file__).parents[2]
PACKAGES = ("polhode", "hil", "sil", "fsw", "protocol")
ROUNDS, FIRST_ROUNDS = 27, 9


def command(root, cache, *arguments):
    """The CPU time of a new process, with that of its compilers, and what it printed."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(
        [sys.executable, "-m", "polhode", *map(str, arguments)],
        cwd=root,
        env=os.environ | {"PYTHONPATH": str(root), "POLHODE_CACHE": str(cache)},
        capture_output=True,
        check=True,
    ).stdout
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, printed


def fly(root, place, *arguments):
    flags = "--no-report", "--json", "--force", "--out", place / "run"
    seconds, printed = command(root, place / "cache", "run", *arguments, *flags)
    summary = json.loads(printed)
    return seconds, 1e6 * summary["loop_cpu_s"] / summary["cycles"]


def row(label, unit, pairs):
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(own / other for own, other in pairs)
    print(f"| {label} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {ratio:.2f} |", flush=True)


def main(scratch):
    archive = subprocess.run(
        ["git", "archive", RELEASE, *PACKAGES], cwd=HERE, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "release", filter="data")
    roots = HERE, scratch / "release"
    for root in roots:
        for package in PACKAGES:
            compileall.compile_dir(root / package, quiet=1)

    def in_turn(name, number, *arguments):
        return [
            fly(root, scratch / f"{name}-{number}-{side}", name, *arguments)
            for side, root in enumerate(roots)
        ]

    print("| CPU time | This | Release 1 | Ratio |\n|---|---|---|---|")
    for name in ("bench-nadir", "mission", "cubesat-3u"):
        first = [in_turn(name, number) for number in range(FIRST_ROUNDS)]
        # Each build has its turn: one copy of a library may be a tenth slower than another of the same bytes.
        warm = [in_turn(name, number % FIRST_ROUNDS) for number in range(ROUNDS)]
        row(f"`{name}`, whole command", "s", [[each[0] for each in pair] for pair in warm])
        row(f"`{name}`, a cycle", "us", [[each[1] for each in pair] for pair in warm])
        row(f"`{name}`, first run", "s", [[each[0] for each in pair] for pair in first])

    in_turn("mission", 0, "--set", "run.duration_s=580000", "--set", "requirements=[]")
    places = (scratch / f"mission-0-{side}" for side in range(2))
    decoded = [
        command(root, place / "cache", "decode", place / "run", "--out", place / "decoded.csv")[0]
        for root, place in zip(roots, places, strict=True)
    ]
    row("`decode` of each one's `mission`, 100 times as long", "s", [decoded])


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
