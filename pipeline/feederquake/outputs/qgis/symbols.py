"""The parts of a QGIS style, in the XML that QGIS 3.22 and later read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from feederquake.outputs import palette
from feederquake.outputs.wording import printable

VERSION = "3.22.0"


def element(tag: str, *children: Element, text: object = None, **attributes: object) -> Element:
    made = Element(tag, {key: printable(str(value)) for key, value in attributes.items()})
    made.extend(children)
    made.text = None if text is None else printable(str(text))
    return made


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))


def _symbol(kind: str, layer: str, level: int = 0, /, **options: object) -> Element:
    listed = (element("Option", name=name, type="QString", value=value) for name, value in options.items())
    drawn = element(
        "layer",
        element("Option", *listed, type="Map"),
        enabled=1,
        locked=0,
        **{"class": layer, "pass": level},
    )
    return element("symbol", drawn, type=kind, alpha=1, clip_to_extent=1, name=0)


def line(colour: str, width_mm: float, *, dashed: bool = False, alpha: int = 255, level: int = 0) -> Element:
    """Lines of a higher level are drawn on top."""
    return _symbol(
        "line",
        "SimpleLine",
        level,
        line_color=_rgba(colour, alpha),
        line_width=width_mm,
        line_width_unit="MM",
        capstyle="flat" if dashed else "round",
        joinstyle="round",
        use_custom_dash=int(dashed),
        customdash="0.9;0.55",
        customdash_unit="MM",
        align_dash_pattern=0,
    )


def marker(colour: str, size_mm: float, shape: str = "circle", outline: str = "#ffffff") -> Element:
    return _symbol(
        "marker",
        "SimpleMarker",
        name=shape,
        color=_rgba(colour),
        size=size_mm,
        size_unit="MM",
        outline_color=_rgba(outline),
        outline_width=0.45,
        outline_width_unit="MM",
    )


class Rule(NamedTuple):
    label: str
    where: str
    symbol: Element | None = None
    within: Sequence[Rule] = ()


def graded(value: str, classes: palette.Classes, symbols: Iterable[Element], unknown: Element) -> list[Rule]:
    """A rule for each class of an expression, and one for where it is null."""
    lows = [f"{value} >= {edge}" for edge in classes.breaks]
    highs = [f"{value} < {edge}" for edge in classes.breaks]
    tests = [" AND ".join(filter(None, pair)) for pair in zip(["", *lows], [*highs, ""], strict=True)]
    return [*map(Rule, classes.labels, tests, symbols), Rule("not known", f"{value} IS NULL", unknown)]


def by_rules(rules: Sequence[Rule]) -> Element:
    symbols, keys = element("symbols"), iter(range(1, 10_000))

    def written(rule: Rule) -> Element:
        made = element(
            "rule", *map(written, rule.within), label=rule.label, filter=rule.where, key=f"rule{next(keys)}"
        )
        if rule.symbol is not None:
            rule.symbol.set("name", str(len(symbols)))
            made.set("symbol", str(len(symbols)))
            symbols.append(rule.symbol)
        return made

    return element(
        "renderer-v2", element("rules", *map(written, rules), key="rule0"), symbols, type="RuleRenderer"
    )


def single(symbol: Element) -> Element:
    return element("renderer-v2", element("symbols", symbol), type="singleSymbol")


def labels(expression: str, size_pt: float = 8.5, *, bold: bool = False, italic: bool = False) -> Element:
    halo = element(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.8,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=0.92,
    )
    font = element(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontSize=size_pt,
        fontSizeUnit="Point",
        fontWeight=75 if bold else 50,
        fontItalic=int(italic),
        textColor=_rgba(palette.INK),
        textOpacity=1,
        multilineHeight=1,
    )
    # Placement 6 is QGIS's "cartographic", measured from the symbol's edge.
    place = element(
        "placement", placement=6, dist=0.6, distUnits="MM", offsetType=1, priority=8 if bold else 5
    )
    return element(
        "labeling",
        element("settings", font, place, element("rendering", drawLabels=1, obstacle=1)),
        type="simple",
    )


def banded(classes: palette.Classes, colours: Sequence[str | None]) -> Element:
    """A raster's classes. A colour of None leaves its class clear."""
    items = (
        element("item", value=edge, label=text, color=colour or "#ffffff", alpha=255 if colour else 0)
        for edge, text, colour in zip([*classes.breaks, "inf"], classes.labels, colours, strict=True)
    )
    ramp = element("colorrampshader", *items, colorRampType="DISCRETE", classificationMode=1, clip=0)
    renderer = element(
        "rasterrenderer",
        element("rastershader", ramp),
        type="singlebandpseudocolor",
        band=1,
        opacity=0.85,
        alphaBand=-1,
        classificationMin=0,
        classificationMax=classes.breaks[-1],
    )
    return element("pipe", renderer)
