"""Charts, as SVG."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from feederquake.outputs import palette

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "feederquake",
    "text.parse_math": False,  # a $ in a user's text is a $
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e8ea",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in palette.CATEGORIES]})",
}


class Chart:
    """Draw on `axes` inside `drawing()`, and then read `svg`."""

    def __init__(self, panels: int, height: float) -> None:
        columns = min(panels, 3)
        self.figure = Figure((8.5, height * math.ceil(panels / columns)), layout="constrained")
        self.axes = [
            self.figure.add_subplot(math.ceil(panels / columns), columns, number + 1)
            for number in range(panels)
        ]
        self.svg = b""


@contextmanager
def drawing(panels: int = 1, height: float = 4.0) -> Iterator[Chart]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        chart, file = Chart(panels, height), io.BytesIO()
        yield chart
        chart.figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
        chart.svg = file.getvalue()


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(PercentFormatter(1.0, decimals=0))
