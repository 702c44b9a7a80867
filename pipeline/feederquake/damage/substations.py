"""Whether each substation can supply its feeders, and for how long it cannot."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from feederquake.damage.fragility import NEVER_FAILS, STATES, SUBSTATION_DAYS, Fragility, hazus
from feederquake.damage.named import named_fragility
from feederquake.errors import Findings
from feederquake.geo import Array
from feederquake.hazard.model import Hazard
from feederquake.inputs.assets import Assets
from feederquake.study import Study
from feederquake.trials import as_expected


@dataclass(frozen=True)
class Sources:
    """A value for each substation."""

    fragility: Fragility
    pga_g: Array
    out_from: int  # the index in STATES from which a substation is out
    dark: Array | None = None  # in each transmission trial, whether its bus has lost supply
    dark_hours: float = 0.0

    def __len__(self) -> int:
        return len(self.pga_g)

    @property
    def exceedance(self) -> Array:
        return self.fragility.exceedance(np.nan_to_num(self.pga_g))

    @property
    def p_damaged(self) -> Array:
        return self.exceedance[:, self.out_from - 1]

    @property
    def p_dark(self) -> Array:
        return np.zeros(len(self)) if self.dark is None else self.dark.mean(axis=0)

    @property
    def expected(self) -> Array:
        """Both causes together, as expected faults in series with the lines'."""
        return as_expected(self.p_damaged) + as_expected(self.p_dark)

    def shaken(self, factor: Array) -> Sources:
        return replace(self, pga_g=self.pga_g * factor)

    def draw_hours(self, rng: np.random.Generator, trials: int) -> Array:
        """How long each is out in each trial. Days are gamma-distributed with Hazus's mean and deviation."""
        hours = np.zeros((trials, len(self)))
        if self.p_damaged.any():
            state = (rng.random((*hours.shape, 1)) < self.exceedance).sum(axis=-1)
            mean, deviation = (days[state[state >= self.out_from] - 1] for days in SUBSTATION_DAYS)
            hours[state >= self.out_from] = 24 * rng.gamma((mean / deviation) ** 2, deviation**2 / mean)
        if self.dark is not None:
            hours = np.maximum(hours, self.dark_hours * self.dark[rng.integers(len(self.dark), size=trials)])
        return hours


def substation_fragility(study: Study, substations: Assets, findings: Findings) -> Fragility:
    table = substations.table
    own = {name: named_fragility(study, name, findings) for name in set(table.fragility.dropna()) - {"hazus"}}
    each = [
        hazus(voltage, anchored) if name == "hazus" else own.get(name, NEVER_FAILS)
        for name, voltage, anchored in zip(table.fragility, table.voltage, table.anchored, strict=True)
    ]
    return Fragility.stacked(each) if each else Fragility(np.zeros((0, 4)), np.zeros((0, 4)))


def substation_sources(
    study: Study, substations: Assets, fragility: Fragility, hazard: Hazard, findings: Findings
) -> Sources:
    fragile, pga = substations.table.fragility.notna().to_numpy(), np.full(len(substations), np.nan)
    if fragile.any() or "pga" in hazard.shaking:
        pga = hazard.at("pga", substations.points)
    faults = Findings()
    cause = f'Scenario "{hazard.name}" has no PGA at these substations.'
    substations.tell(faults, fragile & np.isnan(pga), cause, "Use a map that covers them.", error=True)
    faults.raise_errors()
    out_from = study.substations.out_from if study.substations else "extensive"
    if fragile.any():
        findings.assume(
            f"A substation is out from the {out_from} damage state up, for Hazus's restoration time."
        )
    return Sources(fragility, pga, STATES.index(out_from))
