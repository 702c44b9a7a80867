"""Read plain lines straight from well-known binary, ten times as fast as through shapely objects."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from feederquake.geo import Array

_HEADER = 9  # bytes: the byte order, the type, and a count
_LINE, _ONE_PART = np.array([1, 2, 0, 0, 0]), np.array([1, 5, 0, 0, 0, 1, 0, 0, 0])


def blobs_of(wkb: pa.ChunkedArray) -> pa.Array:
    chunks = [getattr(chunk, "storage", chunk).cast(pa.large_binary()) for chunk in wkb.chunks]
    return pa.concat_arrays(chunks) if chunks else pa.array([], pa.large_binary())


def may_have_curves(wkb: pa.ChunkedArray) -> bool:
    """Whether any geometry is a curve, or a collection that could hold one."""
    starts = pc.unique(pc.binary_slice(blobs_of(wkb).drop_null(), 0, 5)).to_pylist()
    return any(
        (int.from_bytes(start[1:], "little" if start[0] else "big") & 0xFFFF) % 1000 > 6 for start in starts
    )


def plain_lines(wkb: pa.ChunkedArray) -> tuple[Array, Array] | None:
    """The vertices, and the feature of each. None unless every feature is one two-dimensional line."""
    blobs = blobs_of(wkb)
    offsets = np.frombuffer(blobs.buffers()[1], np.int64)[blobs.offset :][: len(blobs) + 1]
    if blobs.null_count or np.diff(offsets).min() < _HEADER + 32:
        return None
    data, start = np.frombuffer(blobs.buffers()[2], np.uint8)[: offsets[-1]], offsets[:-1]
    wrapped = (data[start[:, None] + np.arange(_HEADER)] == _ONE_PART).all(axis=1)
    header = (start + _HEADER * wrapped)[:, None] + np.arange(_HEADER)
    fields = data[header]
    counts = np.ascontiguousarray(fields[:, 5:]).view("<u4").ravel().astype(np.int64)
    if not ((fields[:, :5] == _LINE).all() and np.array_equal(header[:, -1] + 1 + 16 * counts, offsets[1:])):
        return None
    is_xy = np.ones(len(data), bool)
    is_xy[: offsets[0]] = is_xy[header] = is_xy[header[wrapped] - _HEADER] = False
    return data[is_xy].view("<f8").reshape(-1, 2), np.repeat(np.arange(len(counts)), counts)
