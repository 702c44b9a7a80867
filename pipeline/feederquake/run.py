"""The main job: the whole chain, from a study file to its results."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from feederquake.results import Results


def run(
    path: str | Path,
    out: str | Path | None = None,
    *,
    scenarios: list[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> Results:
    """Run a study and return its results. With `out`, also write them to that folder.

    `scenarios` limits the run to those names. `workers` spreads the work over processes, and `scheduler`
    over a dask cluster; the results are the same. Raises `InputError` for any fault in the input.
    """
    # Imported here, so that importing the package stays instant.
    from contextlib import nullcontext

    from feederquake.errors import Findings
    from feederquake.impact import Impact
    from feederquake.inputs.provenance import Hashes, portable
    from feederquake.inputs.study_file import read_study
    from feederquake.network.model import build_network, read_inputs
    from feederquake.outputs import deliver
    from feederquake.outputs.features import Features
    from feederquake.outputs.folder import replacing
    from feederquake.outputs.summary import summary
    from feederquake.parallel import open_pool
    from feederquake.recovery.outcome import assess
    from feederquake.results import Results

    findings = Findings()
    study = read_study(path, findings)
    chosen = study.chosen(scenarios)
    with findings.catching():
        network = build_network(study, read_inputs(study, findings), findings)
    findings.raise_errors()

    features, hashes = Features(study, network), Hashes(study)
    results = Results(features, findings, out=Path(out) if out else None)
    with (
        open_pool(workers, scheduler) as pool,
        replacing(Path(out), "run") if out else nullcontext() as folder,
    ):
        impact, shared = Impact(study, network, findings, pool), list(findings)
        for scenario in chosen:
            own = Findings()
            hazard = impact.hazard(scenario, own)
            damage = results._damage[scenario.name] = impact.damage(scenario, hazard, own)
            outcome = results._outcomes[scenario.name] = assess((study, network), damage, pool)
            findings.include(own)
            if folder:
                deliver.write_segments(folder / scenario.name, features, damage)
                deliver.write_scenario(
                    folder / scenario.name, features, hazard, damage, outcome, portable(shared + own, study)
                )
        results.findings = portable(findings, study)
        hashes.of(
            study.path,
            study.feeders,
            study.facilities,
            study.substations,
            study.switches,
            study.ground,
            chosen,
        )
        results.summary = summary(study, list(results._outcomes.values()), results.findings, hashes.known)
        if folder:
            deliver.write_study(folder, features, results)
    return results
