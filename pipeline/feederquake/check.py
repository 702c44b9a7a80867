"""How each input of a study is understood, and all that is wrong with it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from feederquake.errors import Findings
from feederquake.geo import Points
from feederquake.hazard.deformation import MappedDeformation
from feederquake.hazard.load import load_hazard
from feederquake.hazard.model import Hazard
from feederquake.impact import Impact
from feederquake.inputs.maps import Raster, Zones
from feederquake.inputs.study_file import read_study
from feederquake.network.model import Inputs, Network, build_network, read_inputs
from feederquake.outputs.wording import figure
from feederquake.study import Study
from feederquake.study.hazard import Scenario
from feederquake.study.network import CONSTRUCTIONS
from feederquake.units import MEASURES


def check(path: Path) -> tuple[dict[str, pd.DataFrame], Findings]:
    """Tables of text by title, and every finding. Only a study file that cannot be read raises."""
    findings, tables, network = Findings(), {}, None
    study = read_study(path, findings)
    with findings.catching():
        inputs = read_inputs(study, findings)
        tables["Lines"] = _lines(inputs)
        network = build_network(study, inputs, findings)
        tables |= {"Network": _network(network), "Facilities": _facilities(network)}
    rows = []
    with findings.catching():
        for scenario in study.chosen():
            with findings.catching():
                rows += _scenario(study, scenario, network, findings)
    tables["Hazard on the lines"] = pd.DataFrame(
        rows, columns=["Scenario", "Source", "Measure", "CRS", "Stored as", "Range", "Covers"]
    )
    return {title: table for title, table in tables.items() if len(table)}, findings


def _lines(inputs: Inputs) -> pd.DataFrame:
    lines, rows = inputs.lines, []
    for layer, table in lines.table.assign(km=lines.paths.length_m / 1000).groupby("layer"):
        known = table.year.notna()
        km = table.groupby("construction").km.sum()
        rows.append(
            {
                "Layer": lines.files[layer],
                "CRS": lines.crs_names[layer],
                "Lines": f"{len(table):,}",
                **{f"{name} km": figure(km.get(code, 0.0)) for code, name in enumerate(CONSTRUCTIONS)},
                "Years": f"{table.year.min():.0f}–{table.year.max():.0f}" if known.any() else "none",
                "km of no year": figure(table.km[~known].sum()),
            }
        )
    return pd.DataFrame(rows)


def _network(network: Network) -> pd.DataFrame:
    topology, switches = network.topology, network.switches.table
    island_km = topology.island @ (topology.shares @ network.segments.length_m) / 1000
    counts = {
        "Segments": len(network.segments),
        "Feeders": len(topology.feeder_names),
        "Substations": len(network.substations),
        "Open switches": switches.open.sum(),
        "Fuses and reclosers": switches.protects.sum(),
    }
    row = {
        "km": figure(network.segments.length_m.sum() / 1000),
        **{name: f"{count:,}" for name, count in counts.items()},
    }
    row["Customers"] = figure(None if network.customers is None else network.customers.sum())
    return pd.DataFrame([row | {"km on islands": figure(island_km) if topology.traced else "not traced"}])


def _facilities(network: Network) -> pd.DataFrame:
    table = network.facilities.table
    feeders = [
        " and ".join(name for name in pair if isinstance(name, str))
        for pair in zip(table.fed_by, table.fed_by2, strict=True)
    ]
    chosen = np.select([table.node.notna(), table.feeder.notna()], ["by node", "stated"], "nearest")
    return pd.DataFrame(
        {
            "Facility": table.name,
            "Feeder": feeders,
            "Chosen": chosen,
            "Distance m": table.distance_m.map(figure),
            "Note": table.note,
        }
    )


def _scenario(
    study: Study, scenario: Scenario, network: Network | None, findings: Findings
) -> list[list[str]]:
    if network is None:  # its files can still be opened, though there is nowhere to compute or sample them
        load_hazard(
            study,
            scenario.model_copy(update={"rupture": None, "ground_failure": False}),
            Points(np.zeros(1), np.zeros(1)),
            findings,
        )
        return []
    impact = Impact(study, network, findings)
    hazard, length, rows = impact.hazard(scenario, findings), network.segments.length_m, []
    with findings.catching():
        impact.damage(scenario, hazard, findings)
    for name, given in hazard.shaking.items():
        with findings.catching():
            values = hazard.at(name, network.segments.midpoints)
            rows.append(
                _row(
                    hazard, name, given.source, given.unit, values, length @ ~np.isnan(values) / length.sum()
                )
            )
    for failure in hazard.ground:
        deformation = failure.along(network.segments, Findings())
        source, unit = (
            (failure.pgd.source, failure.pgd.unit)
            if isinstance(failure, MappedDeformation)
            else (None, failure.label)
        )
        rows.append(
            _row(
                hazard,
                "pgd",
                source,
                unit,
                np.append(deformation.pgd_in, 0),
                1 - deformation.uncovered @ length / length.sum(),
            )
        )
    return rows


def _row(
    hazard: Hazard, name: str, source: object, unit: str, values: np.ndarray, covered: float
) -> list[str]:
    measure, crs = MEASURES[name], source.crs.name if isinstance(source, Raster | Zones) else ""
    spread = (
        f"{np.fmin.reduce(values):.3g}–{np.fmax.reduce(values):.3g} {measure.unit}" if covered else "none"
    )
    return [
        hazard.name,
        hazard.origin if name != "pgd" else "",
        measure.label,
        crs,
        unit,
        spread,
        f"{covered:.1%}",
    ]
