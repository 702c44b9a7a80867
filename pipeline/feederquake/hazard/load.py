"""From a scenario in the study to its hazard."""

from __future__ import annotations

from feederquake.errors import Findings, InputError
from feederquake.geo import Points
from feederquake.hazard.deformation import MappedDeformation
from feederquake.hazard.model import Hazard, HazardMap
from feederquake.inputs.maps import read_raster
from feederquake.inputs.shakemap import read_shakemap
from feederquake.study import Study
from feederquake.study.hazard import Map, Scenario
from feederquake.units import MEASURES, SHAKING, tidy_unit


def load_hazard(study: Study, scenario: Scenario, sites: Points, findings: Findings) -> Hazard:
    """A scenario's maps. Computed ones cover `sites`, which is every point that will be sampled."""
    hazard = Hazard(scenario.name, "rasters", bilinear=study.hazard.sampling == "bilinear")
    if scenario.shakemap:
        shakemap = read_shakemap(scenario.shakemap, findings)
        hazard.origin, hazard.magnitude = shakemap.form, shakemap.magnitude
        hazard.sigmas = {measure: dict(sigmas) for measure, sigmas in shakemap.sigmas.items()}
        for measure, (source, unit) in shakemap.maps.items():
            hazard.shaking[measure] = HazardMap(source, MEASURES[measure], unit)
    for measure in SHAKING:
        if given := getattr(scenario, measure):
            hazard.shaking[measure] = _stated_map(given, measure, findings)
    if scenario.pgd:
        share = scenario.pgd.share
        share = share and share.model_copy(update={"crs": share.crs or scenario.pgd.crs})
        pgd = _stated_map(scenario.pgd, "pgd", findings)
        hazard.ground.append(MappedDeformation(pgd, read_raster(share, findings) if share else None))
    return hazard


def _stated_map(source: Map, measure: str, findings: Findings) -> HazardMap:
    raster = read_raster(source, findings)
    declared = tidy_unit(raster.declared_unit)
    if declared in MEASURES[measure].units and declared != source.unit:
        cause = f'The file says that its unit is "{declared}", and the study says "{source.unit}".'
        raise InputError(cause, "Correct whichever is wrong.", file=source.path)
    return HazardMap(raster, MEASURES[measure], str(source.unit))
