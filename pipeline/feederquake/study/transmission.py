"""The sections for substation fragilities, the transmission grid and its resilience."""

from __future__ import annotations

from feederquake.study.base import Section
from feederquake.study.network import Curves

NamedFragility = Curves


class Transmission(Section):
    """A MATPOWER case and its bus sites."""


class Resilience(Section):
    """Towers and spans along transmission lines."""
