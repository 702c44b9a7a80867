"""Write a run's files: each scenario's as it ends, and then those that cover them all."""

from __future__ import annotations

from pathlib import Path

from feederquake.damage.scenario import Damage
from feederquake.errors import Finding
from feederquake.hazard.model import Hazard
from feederquake.outputs.features import Features
from feederquake.outputs.layers import write_batches, write_layer, write_parquet
from feederquake.outputs.rasters import write_hazard
from feederquake.outputs.tables import write_csv, write_json
from feederquake.recovery.outcome import Outcome
from feederquake.results import Results

GEOPACKAGE = "results.gpkg"


def write_segments(folder: Path, features: Features, damage: Damage) -> None:
    """The large layer, which needs nothing of the trials and so is written while they run."""
    form = features.study.outputs.segments
    if form == "gpkg":
        write_batches(
            folder / GEOPACKAGE, "segments", features.segment_batches(damage), "LineString", features.crs
        )
    elif form == "parquet":
        write_parquet(
            folder / "segments.parquet", features.segment_batches(damage), "LineString", features.crs
        )


def write_scenario(
    folder: Path,
    features: Features,
    hazard: Hazard,
    damage: Damage,
    outcome: Outcome,
    findings: list[Finding],
) -> None:
    """The rest of a scenario's own folder."""
    write_hazard(folder, hazard, features.study.rates.overhead_measure)
    path = folder / GEOPACKAGE
    write_batches(path, "feeders", features.feeders(outcome).to_reader(), "MultiLineString", features.crs)
    write_layer(path, "facilities", features.facilities(outcome), "Point")
    write_layer(path, "substations", features.substations(outcome), "Point")
    write_layer(path, "supply_paths", features.paths(outcome), "MultiLineString")
    write_layer(path, "contributors", features.contributors(outcome), "LineString")
    write_layer(path, "problems", features.problems(findings), "Point")


def write_study(folder: Path, features: Features, results: Results) -> None:
    """The files that cover every scenario."""
    write_csv(folder / "facilities.csv", results.facilities)
    write_csv(folder / "outage_table.csv", results.outage_table)
    if len(results.restoration):
        write_csv(folder / "restoration.csv", results.restoration)
    write_json(folder / "summary.json", results.summary)
