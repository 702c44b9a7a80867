"""Read a map's values at points, or along segments weighted by length."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from feederquake.arrays import expand, total_by
from feederquake.geo import Array, Points, unwrapped
from feederquake.inputs.maps import Raster, Zones
from feederquake.network.segments import Segments

WINDOW = 2048  # cells on a side: 16 MB of float32
_SPANS_AT_ONCE = 100_000

Map = Raster | Zones | float


class Stretches(NamedTuple):
    """Stretches of line, each under one value of a map."""

    segment: Array
    share: Array  # of the segment's length
    value: Array
    points: Points  # the middle of each, for reading other maps there


def at_points(source: Map, points: Points, bilinear: bool = False) -> Array:
    """The value under each point; NaN off the map and where it has no data."""
    if isinstance(source, Zones):
        return _zones_at(source, points)
    if not isinstance(source, Raster):
        return np.full(len(points), float(source))
    column, row = _pixels(source, points)
    nearest = _cells(source, column, row)
    if not bilinear:
        return nearest
    # Among the four cell centres round a point, those with no data are left out.
    left, top = np.floor(column - 0.5), np.floor(row - 0.5)
    total, weights = np.zeros(len(points)), np.zeros(len(points))
    for right, down in ((0, 0), (1, 0), (0, 1), (1, 1)):
        value = _cells(source, left + right, top + down)
        weight = (1 - np.abs(column - 0.5 - left - right)) * (1 - np.abs(row - 0.5 - top - down))
        total += weight * np.nan_to_num(value)
        weights += weight * ~np.isnan(value)
    return np.where(np.isnan(nearest), np.nan, total / np.maximum(weights, 1e-12))


def along(source: Raster | Zones, segments: Segments) -> tuple[Stretches, Array]:
    """The stretches where a map is not zero, cut exactly at its cell or polygon edges.

    Also the share of each segment that the map does not cover.
    """
    if isinstance(source, Zones):
        span, middle, size, value = _zones_along(source, segments)
        outside = np.zeros(len(segments))
    else:
        span, middle, size, value, outside = _raster_along(source, segments)
    vertex, segment = (array[span] for array in segments.spans)
    vertices = segments.vertices
    x, y = (axis[vertex] + middle * (axis[vertex + 1] - axis[vertex]) for axis in (vertices.x, vertices.y))
    return Stretches(segment, size * segments.span_share(span), value, Points(x, y, segments.crs)), outside


def _pixels(raster: Raster, points: Points) -> tuple[Array, Array]:
    x, y = points.to(raster.crs)
    a, b, c, d, e, f = raster.transform[:6]
    with np.errstate(invalid="ignore"):  # points that the raster's CRS cannot hold are infinite
        x, y = unwrapped(x, raster.crs, c + (a * raster.shape[1] + b * raster.shape[0]) / 2) - c, y - f
        if b == d == 0:
            return x / a, y / e
        return (e * x - b * y) / (a * e - b * d), (a * y - d * x) / (a * e - b * d)


def _windows(raster: Raster, column: Array, row: Array) -> Iterator[Array]:
    """Group positions on a raster by the window that holds them. A striped file is read in whole rows."""
    height, width = raster.shape
    if raster.cells is not None or height * width <= WINDOW**2:
        groups = [np.arange(len(row))]
    else:
        wide = max(WINDOW, raster.block[1])
        window = (
            row.astype(int) // max(1, WINDOW**2 // wide) * (width // wide + 1) + column.astype(int) // wide
        )
        order = np.argsort(window.astype(np.min_scalar_type(window.max(initial=0))), kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(window[order])) + 1)
    yield from (group for group in groups if len(group))


def _cells(raster: Raster, column: Array, row: Array) -> Array:
    values = np.full(len(row), np.nan)
    inside = np.flatnonzero((column >= 0) & (column < raster.shape[1]) & (row >= 0) & (row < raster.shape[0]))
    column, row = column[inside].astype(np.int32), row[inside].astype(np.int32)
    with raster.reader() as read:
        for group in _windows(raster, column, row):
            across, down = column[group], row[group]
            left, top = int(across.min()), int(down.min())
            cells = read(slice(top, int(down.max()) + 1), slice(left, int(across.max()) + 1))
            values[inside[group]] = cells[down - top, across - left]
    return values


def _split(start: Array, end: Array, t0: Array, t1: Array) -> tuple[Array, Array, Array]:
    """Cut the part t0..t1 of each straight run from `start` to `end` where it crosses a whole number."""
    run = end - start
    a, b = start + t0 * run, start + t1 * run
    owner, rank = expand((np.abs(np.floor(b) - np.floor(a)) + 1).astype(np.int64))
    run = run[owner]
    edge = np.floor(a)[owner] + np.where(run > 0, rank + 1, -rank)
    with np.errstate(divide="ignore", invalid="ignore"):
        high = np.where(run == 0, t1[owner], np.clip((edge - start[owner]) / run, t0[owner], t1[owner]))
    return owner, np.where(rank == 0, t0[owner], np.roll(high, 1)), high


def _raster_along(raster: Raster, segments: Segments) -> tuple[Array, Array, Array, Array, Array]:
    column, row = _pixels(raster, segments.vertices)
    vertex, segment = segments.spans
    height, width = raster.shape
    left, right = np.minimum(column[:-1], column[1:])[vertex], np.maximum(column[:-1], column[1:])[vertex]
    top, bottom = np.minimum(row[:-1], row[1:])[vertex], np.maximum(row[:-1], row[1:])[vertex]
    touches = (right >= 0) & (left < width) & (bottom >= 0) & (top < height) & np.isfinite(right - left)
    off, on = np.flatnonzero(~touches), np.flatnonzero(touches)
    outside = total_by(segment[off], segments.span_share(off), len(segments))
    left, right, top, bottom = (np.floor(edge[on]).astype(np.int32) for edge in (left, right, top, bottom))

    found = [(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))]
    with raster.reader() as read:
        for group in _windows(raster, np.maximum(left, 0), np.maximum(top, 0)):
            x0, x1 = int(left[group].min()), int(right[group].max()) + 1
            y0, y1 = int(top[group].min()), int(bottom[group].max()) + 1
            cells = read(slice(max(y0, 0), min(y1, height)), slice(max(x0, 0), min(x1, width)))
            margins = (max(-y0, 0), max(y1 - height, 0)), (max(-x0, 0), max(x1 - width, 0))
            cells = np.pad(cells, margins, constant_values=np.nan) if np.any(margins) else cells
            box = left[group] - x0, right[group] - x0, top[group] - y0, bottom[group] - y0
            spans = on[group[_may_hold_values(cells, *box)]]
            for span in np.array_split(spans, len(spans) // _SPANS_AT_ONCE + 1):
                here, ones = vertex[span], np.ones(len(span))
                xa, xb, ya, yb = column[here] - x0, column[here + 1] - x0, row[here] - y0, row[here + 1] - y0
                strip, t0, t1 = _split(xa, xb, 0 * ones, ones)
                part, t0, t1 = _split(ya[strip], yb[strip], t0, t1)
                owner, middle = strip[part], (t0 + t1) / 2
                across, down = (
                    (a[owner] + middle * (b - a)[owner]).astype(int) for a, b in ((xa, xb), (ya, yb))
                )
                value = cells[np.minimum(down, y1 - y0 - 1), np.minimum(across, x1 - x0 - 1)]
                kept = (value != 0) & (t1 > t0)
                blank = kept & np.isnan(value)
                lost = span[owner[blank]]
                np.add.at(outside, segment[lost], (t1 - t0)[blank] * segments.span_share(lost))
                kept &= ~blank
                found.append((span[owner[kept]], middle[kept], (t1 - t0)[kept], value[kept].astype(float)))
    span, middle, size, value = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return span, middle, size, value, np.minimum(outside, 1.0)


def _may_hold_values(cells: Array, left: Array, right: Array, top: Array, bottom: Array) -> Array:
    """Whether each box may hold a cell that is not zero. Most ground holds, so most spans need no cutting."""
    block = 8
    padded = np.pad(cells != 0, [(0, -size % block) for size in cells.shape])
    rows = np.ascontiguousarray(padded).view(np.uint64)  # eight cells to a word
    coarse = np.bitwise_or.reduce(rows.reshape(-1, block, rows.shape[1]), axis=1) != 0
    table = np.pad(coarse.cumsum(0, np.int32).cumsum(1, np.int32), (1, 0))
    x0, x1, y0, y1 = left // block, right // block + 1, top // block, bottom // block + 1
    return table[y1, x1] - table[y0, x1] - table[y1, x0] + table[y0, x0] > 0


def _in_zone_crs(zones: Zones, points: Points) -> tuple[Array, Array]:
    x, y = points.to(zones.crs)
    west, _, east, _ = shapely.total_bounds(zones.polygons)
    return unwrapped(x, zones.crs, (west + east) / 2), y


def _zones_at(zones: Zones, points: Points) -> Array:
    spots = shapely.points(*_in_zone_crs(zones, points))
    zone, point = shapely.STRtree(spots).query(zones.polygons, predicate="intersects")
    values = np.full(len(points), np.nan)
    np.fmax.at(values, point, zones.values[zone])
    return values


def crossings(segments: Segments, corners: Points, ring: Array) -> tuple[Array, Array, Array, Array]:
    """Where spans cross other lines, whose corners are labelled by `ring`.

    For each crossing: the span, how far along it, the corner that starts the other side, and how far along that.
    """
    x, y = segments.vertices.to(corners.crs)
    xy, (vertex, _) = np.column_stack([unwrapped(x, corners.crs, corners.x[0]), y]), segments.spans
    tree = shapely.STRtree(shapely.linestrings(np.stack([xy[vertex], xy[vertex + 1]], axis=1)))
    other, joined = np.column_stack([corners.x, corners.y]), np.flatnonzero(ring[1:] == ring[:-1])
    side, span = tree.query(shapely.linestrings(np.stack([other[joined], other[joined + 1]], axis=1)))
    corner, start = joined[side], xy[vertex[span]]
    run, edge, gap = xy[vertex[span] + 1] - start, other[corner + 1] - other[corner], other[corner] - start

    def cross(a: Array, b: Array) -> Array:
        return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])

    with np.errstate(
        divide="ignore", invalid="ignore"
    ):  # a side along a span is bounded by the sides next to it
        on_span, on_side = cross(gap, edge) / cross(run, edge), cross(gap, run) / cross(run, edge)
    met = np.maximum(np.abs(on_span - 0.5), np.abs(on_side - 0.5)) <= 0.5 + 1e-7
    return span[met], np.clip(on_span[met], 0, 1), corner[met], on_side[met]


def _zones_along(zones: Zones, segments: Segments) -> tuple[Array, Array, Array, Array]:
    """Cut spans where they cross a polygon's edge, and read the polygons at the middle of each part."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(zones.polygons), return_index=True)
    span, t, _, _ = crossings(segments, Points(corners[:, 0], corners[:, 1], zones.crs), ring)
    xy, (vertex, _) = np.column_stack(_in_zone_crs(zones, segments.vertices)), segments.spans
    every = np.arange(len(vertex))
    span, t = (
        np.concatenate([every, span, every]),
        np.concatenate([np.zeros(len(every)), t, np.ones(len(every))]),
    )
    order = np.lexsort((t, span))
    span, t = span[order], t[order]
    part = np.flatnonzero((span[1:] == span[:-1]) & (t[1:] > t[:-1] + 1e-9))
    span, middle, size = span[part], (t[part] + t[part + 1]) / 2, t[part + 1] - t[part]
    start, finish = xy[vertex[span]], xy[vertex[span] + 1]
    x, y = (start + middle[:, None] * (finish - start)).T
    value = _zones_at(zones, Points(x, y, zones.crs))
    kept = np.nan_to_num(value) != 0
    return span[kept], middle[kept], size[kept], value[kept]
