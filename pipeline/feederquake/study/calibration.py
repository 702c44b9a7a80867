"""The section that names observed repairs."""

from __future__ import annotations

from pydantic import Field

from feederquake.study.base import Layer, Positive, Section
from feederquake.study.network import PlaceFields


class RepairFields(PlaceFields):
    construction: str | None = None  # so that a repair goes to the overhead line or the cable in its street


class RepairCodes(Section):
    construction: dict[str, str] = {}


class Calibration(Layer):
    fields: RepairFields = RepairFields()
    values: RepairCodes = RepairCodes()
    scenario: str | None = None  # the earthquake that caused them; needed where the study has several
    reach_m: Positive = 100.0  # a repair further from every line is left out
    bins: int = Field(10, ge=3, le=100)
