"""The fragilities that a study defines under a name."""

from __future__ import annotations

from feederquake.damage.fragility import Fragility
from feederquake.errors import Findings, InputError, suggestion
from feederquake.study import Study


def named_fragility(study: Study, name: str, findings: Findings) -> Fragility:
    if name not in study.fragilities:
        fix = f"{suggestion(name, ['hazus', *study.fragilities])} Or define it under [fragilities.{name}]."
        raise InputError(f'No fragility is named "{name}".', fix, file=study.path)
    curves = study.fragilities[name]
    return Fragility.of(curves.medians_g, curves.betas)
