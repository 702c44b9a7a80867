"""Ground failure given as a map of permanent ground deformation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feederquake.arrays import total_by
from feederquake.errors import Findings, InputError
from feederquake.hazard.model import Deformation, HazardMap
from feederquake.hazard.sampling import along, at_points
from feederquake.inputs.maps import Raster, Zones
from feederquake.network.segments import Segments


@dataclass(frozen=True)
class MappedDeformation:
    pgd: HazardMap
    share: Raster | None = None
    label: str = "the PGD map"

    def along(self, segments: Segments, findings: Findings) -> Deformation:
        assert isinstance(self.pgd.source, Raster | Zones)
        stretches, uncovered = along(self.pgd.source, segments)
        pgd_in = self.pgd.converted(stretches.value)
        self.pgd.doubt(pgd_in, findings)
        failing = np.ones(len(pgd_in))
        if self.share:
            failing = at_points(self.share, stretches.points)
            if (peak := np.fmax.reduce(failing, initial=0.0)) > 1 + 1e-6:
                cause = f"A share of {peak:g} is impossible: it runs from 0 to 1."
                raise InputError(cause, "If it is in percent, divide it by 100.", file=self.share.name)
        known = (pgd_in >= 0) & (failing >= 0)
        uncovered += total_by(stretches.segment[~known], stretches.share[~known], len(segments))
        return Deformation(
            stretches.segment[known], (stretches.share * failing)[known], pgd_in[known], uncovered
        )
