"""Figures as people read them, the same in the terminal, the workbook and the report."""

from __future__ import annotations

import math
import re

from feederquake.errors import counted, listing

UNKNOWN = "n/a"


def percent(chance: float | None) -> str:
    """A chance, which is never shown as impossible or certain.

    >>> [percent(chance) for chance in (0.0, 0.004, 0.27, 0.999, None)]
    ['<1%', '<1%', '27%', '>99%', 'n/a']
    """
    if chance is None or math.isnan(chance):
        return UNKNOWN
    return "<1%" if chance < 0.005 else ">99%" if chance >= 0.995 else f"{math.floor(100 * chance + 0.5)}%"


def figure(value: float | None) -> str:
    """A quantity with no more digits than it deserves.

    >>> [figure(value) for value in (22707.37, 18.895, 0.339, 0.001, 0.0, None)]
    ['22,707', '18.9', '0.34', '<0.01', '0', 'n/a']
    """
    if value is None or math.isnan(value):
        return UNKNOWN
    if 0 < value < 0.005:
        return "<0.01"
    return f"{value:,.{0 if value == 0 or abs(value) >= 100 else 1 if abs(value) >= 1 else 2}f}"


def roughly(value: float) -> str:
    """Two significant digits, for a sentence.

    >>> roughly(37249.9), roughly(18.895), roughly(2.74)
    ('37,000', '19', '2.7')
    """
    return f"{float(f'{value:.2g}'):,.{int(0 < value < 9.95)}f}"


def duration(hours: float) -> str:
    """
    >>> duration(0.4), duration(6.6), duration(52)
    ('under an hour', '7 hours', '2.2 days')
    """
    return (
        "under an hour"
        if hours < 1
        else counted(round(hours), "hour")
        if hours < 36
        else f"{figure(hours / 24)} days"
    )


def joined(words: list[str], most: int = 20) -> str:
    """
    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    return listing(words, most) if not 1 < len(words) <= most else f"{', '.join(words[:-1])} and {words[-1]}"


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold and terminals obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)
