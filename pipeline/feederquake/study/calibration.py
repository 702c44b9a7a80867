"""The section that names observed repairs."""

from __future__ import annotations

from feederquake.study.base import Layer


class Calibration(Layer):
    """Observed repairs."""
