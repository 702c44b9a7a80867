"""Find lines that exactly repeat another, drawn either way."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.util import hash_array

from feederquake.geo import Array
from feederquake.inputs.lines import Paths


def originals(paths: Paths, kind: Array, from_node: pd.Series, to_node: pd.Series) -> tuple[Array, Array]:
    """For each line, the first of the same kind, vertices and nodes, and whether the two run opposite ways."""
    vertex = hash_array(
        hash_array(paths.vertices.x + 0.0) + hash_array(paths.vertices.y + 0.0) * np.uint64(3)
    )
    first, last = vertex[paths.start[:-1]], vertex[paths.start[1:] - 1]
    # Sums and products do not depend on direction. In 64 bits, two different lines as good as never agree.
    nodes = hash_array(from_node.to_numpy(np.int64)) + hash_array(to_node.to_numpy(np.int64))
    key = (
        np.add.reduceat(vertex, paths.start[:-1])
        + hash_array(first * last)
        + hash_array(hash_array(kind) + nodes)
    )
    group = pd.factorize(key)[0]
    new = np.diff(np.maximum.accumulate(group), prepend=-1) > 0
    original = np.flatnonzero(new)[group].astype(np.int32)
    second = vertex[paths.start[:-1] + 1]
    return original, (first != first[original]) | (second != second[original])
