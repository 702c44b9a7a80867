"""Well-known binary straight from coordinate arrays, since millions of shapely objects would cost gigabytes."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from feederquake.arrays import expand
from feederquake.geo import Array, Points

_HEADER = np.dtype([("order", "u1"), ("kind", "<u4"), ("count", "<u4")])
_LINE, _MULTILINE = 2, 5


def _headers(kind: int, counts: Array) -> Array:
    headers = np.empty(len(counts), _HEADER)
    headers["order"], headers["kind"], headers["count"] = 1, kind, counts
    return headers.view(np.uint8).reshape(-1, _HEADER.itemsize)


def lines(vertices: Points, first: Array, last: Array, group_sizes: Array | None = None) -> pa.Array:
    """Runs of vertices as lines or, given how many runs make up each group in turn, as multi-lines."""
    counts = (last - first + 1).astype(np.int64)
    owner, rank = expand(counts)
    vertex = first[owner] + rank
    xy = np.column_stack([vertices.x[vertex], vertices.y[vertex]]).astype("<f8", copy=False)
    sizes, header = _HEADER.itemsize + 16 * counts, np.arange(_HEADER.itemsize)
    leading = np.zeros(len(counts), np.int64)
    if group_sizes is not None:
        leading[np.cumsum(group_sizes) - group_sizes] = _HEADER.itemsize
    offsets = np.append(0, np.cumsum(sizes + leading))
    data, is_xy = np.empty(offsets[-1], np.uint8), np.ones(offsets[-1], bool)
    places = (offsets[:-1] + leading)[:, None] + header
    data[places], is_xy[places] = _headers(_LINE, counts), False
    if group_sizes is not None:
        offsets = np.append(offsets[:-1][leading > 0], offsets[-1])
        places = offsets[:-1, None] + header
        data[places], is_xy[places] = _headers(_MULTILINE, group_sizes), False
    data[is_xy] = xy.view(np.uint8).ravel()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
