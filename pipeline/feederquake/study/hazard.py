"""The sections that describe the earthquakes."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from feederquake.study.base import File, FolderName, Positive, Section, Share, Source
from feederquake.units import MEASURES, SHAKING, tidy_unit


class RasterSource(Source):
    band: int | None = Field(None, ge=1)
    nodata: float | None = None  # for a file that does not declare its own


class Map(RasterSource):
    unit: str | None = None


class DeformationMap(Map):
    share: RasterSource | None = None  # of the ground that fails, 0 to 1


class Scenario(Section):
    name: FolderName
    people: Positive | None = None
    weight: Positive = 1.0  # among the scenarios that `retrofit` plans for
    shakemap: File | None = None
    pga: Map | None = None
    pgv: Map | None = None
    psa03: Map | None = None
    psa1: Map | None = None
    psa3: Map | None = None
    pgd: DeformationMap | None = None

    @field_validator(*MEASURES)
    @classmethod
    def _stated_unit(cls, source: Map, info: ValidationInfo) -> Map:
        units = MEASURES[str(info.field_name)].units
        unit = tidy_unit(source.unit or "")
        if unit not in units:
            cause = f'"{source.unit}" is not a unit of this measure.' if unit else "A unit is never guessed."
            raise ValueError(
                f'{cause} Write {{ path = "...", unit = "..." }} with one of: {", ".join(units)}.'
            )
        return source.model_copy(update={"unit": unit})

    @model_validator(mode="after")
    def _has_shaking(self) -> Scenario:
        if not self.shakemap and not any(getattr(self, measure) for measure in SHAKING):
            raise ValueError("This scenario has no shaking. Give it a shakemap, or pgv and psa3 rasters.")
        return self


class Ground(Section):
    """What is known of the ground, for computed shaking and ground failure."""


class HazardSettings(Section):
    sampling: Literal["cell", "bilinear"] = "cell"
    allow_missing: Share = 0.01  # of the length, that may lack a shaking value; `true` allows any


def expand_scenarios(scenarios: list[Scenario]) -> list[Scenario]:
    """One scenario for each earthquake."""
    return scenarios
