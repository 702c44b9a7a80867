"""Write a run's files: each scenario's as it ends, and then those that cover them all."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import numpy as np

from feederquake.damage.scenario import Damage
from feederquake.errors import Finding
from feederquake.hazard.model import Hazard
from feederquake.outputs import palette
from feederquake.outputs.features import Features
from feederquake.outputs.layers import GEOPACKAGE, write_batches, write_layer, write_parquet
from feederquake.outputs.qgis.project import write_project
from feederquake.outputs.qgis.styles import embed_styles
from feederquake.outputs.rasters import write_hazard
from feederquake.outputs.report.canvas import Canvas, Frame
from feederquake.outputs.report.run import PICTURE, worst_scenario, write_report
from feederquake.outputs.run_sheets import run_sheets
from feederquake.outputs.tables import write_csv, write_json
from feederquake.outputs.workbook import write_workbook
from feederquake.recovery.outcome import Outcome
from feederquake.results import Results
from feederquake.units import MEASURES


class Delivery:
    def __init__(self, features: Features) -> None:
        self.features, self.study, self.network = features, features.study, features.network

    @cached_property
    def canvas(self) -> Canvas:
        return Canvas(
            Frame.round(self.network.sites.bounds), self.network.segments, ~self.network.build.overhead
        )

    def segments(self, folder: Path, damage: Damage) -> None:
        """The large layer, which needs nothing of the trials and so can be written while they run."""
        form, crs = self.study.outputs.segments, self.features.crs
        if form == "gpkg":
            write_batches(
                folder / GEOPACKAGE, "segments", self.features.segment_batches(damage), "LineString", crs
            )
        elif form == "parquet":
            write_parquet(
                folder / "segments.parquet", self.features.segment_batches(damage), "LineString", crs
            )

    def maps(self, folder: Path, hazard: Hazard, damage: Damage) -> None:
        ground = write_hazard(folder, hazard, self.study.rates.measure)
        classes = 1 + np.digitize(damage.repairs / damage.length_km, palette.RATE.breaks)
        picture = self.canvas.picture(classes * ~damage.missing, (palette.UNKNOWN, *palette.RAMP), ground)
        (folder / PICTURE).write_bytes(picture)

    def layers(self, folder: Path, outcome: Outcome, findings: list[Finding]) -> None:
        """The rest of a scenario's GeoPackage, once its segments are written."""
        path, features = folder / GEOPACKAGE, self.features
        write_batches(path, "feeders", features.feeders(outcome).to_reader(), "MultiLineString", features.crs)
        write_layer(path, "facilities", features.facilities(outcome), "Point")
        write_layer(path, "substations", features.substations(outcome), "Point")
        write_layer(path, "supply_paths", features.paths(outcome), "MultiLineString")
        write_layer(path, "contributors", features.contributors(outcome), "LineString")
        write_layer(path, "problems", features.problems(findings), "Point")
        embed_styles(path)

    def whole(self, folder: Path, results: Results) -> None:
        """The files that cover every scenario."""
        study, outcomes = self.study, results._outcomes
        write_csv(folder / "facilities.csv", results.facilities)
        write_csv(folder / "outage_table.csv", results.outage_table)
        if len(results.restoration):
            write_csv(folder / "restoration.csv", results.restoration)
        write_workbook(folder / "outage_tables.xlsx", study.title, run_sheets(results, study))
        write_report(folder, self.features, self.canvas, results)
        first, measure = (
            worst_scenario(list(outcomes.values())).name,
            MEASURES[study.rates.measure].column,
        )
        write_project(folder, study.title, list(outcomes), first, self.network.segments.vertices, measure)
        write_json(folder / "summary.json", results.summary)
