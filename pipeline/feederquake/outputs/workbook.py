"""Write workbooks: real numbers with formats, frozen headers, fitted columns, ready to print."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from feederquake.outputs import palette
from feederquake.outputs.sheet import Sheet
from feederquake.outputs.wording import UNKNOWN, printable

_FORMATS = {
    "share": '[<0.005]"<1%";[>=0.995]">99%";0%',
    "error": '[=0]"exact";0.0%',
    "figure": "[>=100]#,##0;[>=1]0.0;0.00",
    "id": "0",
}
_TINTS = ("#fdf3d0", "#fbd9a8", "#f5b8a0", "#e39bb0")  # for the classes of odds above the lowest
_WIDEST, _PORTRAIT_WIDTH, _ONE_PAGE_WIDTH = 70, 95, 230  # in characters
_MOST_ROWS = 200_000


def write_workbook(path: Path, title: str, sheets: list[Sheet]) -> None:
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        book.set_properties({"title": printable(title)[:250]})
        for sheet in sheets:
            _write_sheet(book, title, sheet)


def _margin_text(text: str, most: int) -> str:
    return printable(text)[:most].replace("&", "&&")


def _write_sheet(book: Any, title: str, sheet: Sheet) -> None:
    page, frame, widths = book.add_worksheet(sheet.title), sheet.frame.head(_MOST_ROWS), []
    sample, lines = Sheet("", frame.head(500), shares=sheet.shares, decimals=sheet.decimals), 1
    for number, column in enumerate(frame.columns):
        kind, header = sheet.kind(column), sheet.header(column)
        text = kind in ("text", "flag")
        longest = (
            frame[column].astype(str).str.len().max()
            if kind == "text"
            else max(map(len, sample.shown(column)), default=0)
        )
        word = max(map(len, header.split()), default=0)
        widths.append(
            min(
                _WIDEST,
                1.1 * max(6, 0 if pd.isna(longest) else longest, word + 1, min(len(header), 30) / 2) + 2,
            )
        )
        lines = max(lines, math.ceil(1.3 * len(header) / widths[-1]))
        page.set_column(number, number, widths[-1])

        look = {"align": "left" if text else "right", "valign": "top", "indent": int(text and number > 0)}
        top = {
            **look,
            "bold": True,
            "text_wrap": True,
            "valign": "bottom",
            "font_color": "#ffffff",
            "bg_color": palette.INK,
        }
        page.write_string(0, number, printable(header), book.add_format(top))
        digits = _FORMATS.get(kind, "@")
        if kind == "figure" and pd.api.types.is_integer_dtype(frame[column]):
            digits = "#,##0"
        elif kind == "figure" and sheet.decimals is not None:
            digits = f"#,##0.{'0' * sheet.decimals}".rstrip(".")
        cell = book.add_format(
            {
                **look,
                "num_format": digits,
                "text_wrap": widths[-1] >= _WIDEST,
                "bottom": 1,
                "bottom_color": "#dddddd",
            }
        )
        for row, (value, blank) in enumerate(
            zip(frame[column].tolist(), frame[column].isna(), strict=True), 1
        ):
            if not text and not blank and math.isfinite(value):
                page.write_number(row, number, value, cell)
            elif (
                words := ""
                if text and blank
                else UNKNOWN
                if not text
                else "yes" * value
                if kind == "flag"
                else str(value)
            ):
                page.write_string(row, number, printable(words), cell)  # never as a formula or a link
            else:
                page.write_blank(row, number, None, cell)
        if column in sheet.shares:
            for edge, tint in reversed(list(zip(palette.ODDS.breaks, _TINTS, strict=True))):
                rule = {
                    "type": "cell",
                    "criteria": "between",
                    "minimum": edge,
                    "maximum": 1,
                    "format": book.add_format({"bg_color": tint}),
                }
                page.conditional_format(1, number, len(frame), number, rule)

    page.set_row(0, 15 * lines + 5)
    page.freeze_panes(1, 1)
    page.hide_gridlines(2)
    page.repeat_rows(0)
    page.repeat_columns(0)
    page.fit_to_pages(math.ceil(sum(widths) / _ONE_PAGE_WIDTH), 0)
    if sum(widths) > _PORTRAIT_WIDTH:
        page.set_landscape()
    cut = f"Only the first {_MOST_ROWS:,} rows. " if len(sheet.frame) > _MOST_ROWS else ""
    page.set_margins(left=0.6, right=0.6, top=0.95, bottom=0.95)
    page.set_header(f'&L&"-,Bold"&13 {_margin_text(title, 80)}: &A')
    page.set_footer(f"&L&8 {_margin_text(cut + sheet.note, 220)}&R&8 Page &P of &N")
