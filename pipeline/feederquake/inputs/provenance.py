"""Which files a study reads, and what was in them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import BaseModel

from feederquake.errors import Finding, Findings
from feederquake.inputs.files import fingerprint, locate
from feederquake.inputs.maps import raster_files
from feederquake.inputs.shakemap import product_files
from feederquake.study import Study


def relative_to_study(path: Path | str, study: Study) -> str:
    """A path as the study file has it, so that results that are mailed say nothing of this machine."""
    try:
        return Path(os.path.relpath(path, study.path.parent)).as_posix()
    except ValueError:  # on another drive
        return Path(path).name


def portable(findings: list[Finding], study: Study) -> Findings:
    """Findings that name their files as the study does."""
    folder = f"{study.path.parent}{os.sep}"
    return Findings(
        replace(each, file=each.file.removeprefix(folder).replace(f", {folder}", ", ")) for each in findings
    )


def _paths(value: object, key: str = "") -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, BaseModel | dict):
        for name, item in dict(value).items():
            yield from _paths(item, name)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item, key)


@dataclass
class Hashes:
    """The SHA-256 of each input, worked out once."""

    study: Study
    known: dict[str, str] = field(default_factory=dict)

    def of(self, *sections: object) -> dict[str, str]:
        """The hashes of every file that these sections of the study name."""
        found = {}
        for key, path in _paths(list(sections)):
            name = relative_to_study(path, self.study)
            if name not in self.known:
                parts = product_files(path) if key == "shakemap" else [path, *raster_files(locate(path))]
                digests = [fingerprint(part) for part in parts]
                self.known[name] = (
                    digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
                )
            found[name] = self.known[name]
        return found
