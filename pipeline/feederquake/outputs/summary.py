"""summary.json: the totals, and what made them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from feederquake.errors import Findings
from feederquake.inputs.provenance import relative_to_study
from feederquake.recovery.outcome import Outcome
from feederquake.study import Study
from feederquake.version import __version__

FORMAT = 1


def _portable(value: Any, study: Study) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item, study) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(item, study) for item in value]
    return relative_to_study(value, study) if isinstance(value, Path) else value


def settings(study: Study) -> dict[str, Any]:
    """Every setting, stated or not, with paths as the study file has them."""
    return dict(_portable(study.model_dump(exclude_none=True), study))


def provenance(study: Study, findings: Findings, hashes: dict[str, str]) -> dict[str, Any]:
    """What closes every command's summary."""
    return {
        "warnings": [str(finding) for finding in findings.at("warning")],
        "assumptions": [str(finding) for finding in findings.at("assumption")],
        "version": __version__,
        "settings": settings(study),
        "inputs": hashes,
    }


def summary(
    study: Study, outcomes: list[Outcome], findings: Findings, hashes: dict[str, str]
) -> dict[str, Any]:
    scenarios = {outcome.name: outcome.totals for outcome in outcomes}
    return {
        "format": FORMAT,
        "title": study.title,
        "scenarios": scenarios,
        **provenance(study, findings, hashes),
    }
