"""The whole run at each size, beside the floor, the usual script and QGIS."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil

from benchmarks import networks
from benchmarks.common import show

SIZES = [20_000, 200_000, 1_000_000, 3_000_000]
_USUAL_UP_TO, _QGIS_UP_TO, _SUITE, _REPEATS = 200_000, 1_000_000, 5, 3
_QGIS_PYTHON = "/usr/bin/python3"


def _peak_gb(process):
    """The most memory that a process and its children hold together, until it ends."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
        time.sleep(0.1)
    return peak / 1e9


def _run(*arguments, python=sys.executable):
    """One run's figures; None if it cannot run here."""
    if not shutil.which(python):
        return None
    with psutil.Popen(
        [python, Path(__file__).with_name("contenders.py"), *arguments],
        stdout=subprocess.PIPE,
        stderr=None if python == sys.executable else subprocess.DEVNULL,
        env={**os.environ, "QT_QPA_PLATFORM": "offscreen"},
    ) as process:
        peak, printed = _peak_gb(process), process.stdout.read()
    return json.loads(printed) | {"peak_gb": peak} if printed else None


def _quickest(runs):
    return min(filter(None, runs), key=lambda each: each["seconds"], default=None)


def _measure(folder, size):
    def product(name, **settings):
        networks.write_study(folder, name, **settings)
        return _run("product", folder, name)

    def beside(other):
        return f"{other['seconds']:.1f} s, {other['seconds'] / full['seconds']:.1f}×" if other else "not run"

    networks.make(folder, size)
    # They take turns, so that a slow spell of the machine does not fall on one of them alone.
    rounds = [
        (
            product("full"),
            _run("floor", folder),
            _run("qgis", folder, python=_QGIS_PYTHON) if size <= _QGIS_UP_TO else None,
            product("parquet", segments="parquet"),
            product("none", segments="none"),
            product("suite", segments="none", scenarios=_SUITE),
        )
        for _ in range(_REPEATS)
    ]
    full, floor, qgis, parquet, first, suite = map(_quickest, zip(*rounds, strict=True))
    further = (suite["seconds"] - first["seconds"]) / (_SUITE - 1)
    row = {
        "Segments": f"{full['segments']:,}",
        "Run": f"{full['seconds']:.1f} s",
        "Peak memory": f"{full['peak_gb']:.2f} GB",
        "Floor": f"{floor['seconds']:.1f} s",
        "Run ÷ floor": f"{full['seconds'] / floor['seconds']:.2f}",
        "QGIS": beside(qgis),
        "Usual script": beside(_run("usual", folder) if size <= _USUAL_UP_TO else None),
        "With GeoParquet": f"{parquet['seconds']:.1f} s",
        "No segments layer": f"{first['seconds']:.1f} s",
        "A further scenario": f"{further:.2f} s, {further / first['seconds']:.0%}",
    }
    return row, full


def main(sizes):
    measured = []
    for size in sizes:
        with tempfile.TemporaryDirectory(prefix="feederquake-bench-") as folder:
            measured.append(_measure(Path(folder), size))
    rows = [row for row, _ in measured]
    show(
        "The whole run",
        [{"": key, **{row["Segments"]: row[key] for row in rows}} for key in list(rows[0])[1:]],
    )
    stages = [label for label in measured[0][1]["stages"] if label != "Scenarios"]
    show(
        "Seconds by stage",
        [
            {"": label, **{row["Segments"]: f"{full['stages'][label]:.2f}" for row, full in measured}}
            for label in stages
        ],
    )
    for (_, small), (_, large) in pairwise(measured):
        growth = large["segments"] / small["segments"]
        print(f"{growth:.1f} times the segments take {large['seconds'] / small['seconds']:.1f} times as long")
