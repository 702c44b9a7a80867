"""The sections for retrofit planning."""

from __future__ import annotations

from feederquake.study.base import Layer, Section


class Buildings(Layer):
    """Footprints with heights."""


class Generators(Layer):
    """Generators on the distribution network."""


class Retrofit(Section):
    """Measures, costs and budgets."""
