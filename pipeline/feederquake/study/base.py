"""What every section of the study file is built from."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from feederquake.errors import suggestion


class Section(BaseModel):
    """A table of the study file. An unknown key is an error that suggests the nearest."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and (unknown := [key for key in given if key not in cls.model_fields]):
            hints = (f'Unknown key "{key}". {suggestion(key, cls.model_fields)}' for key in unknown)
            raise ValueError(" ".join(hints))
        return given


def _beside_study(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError("A backslash in this path was read as a control character. Use forward slashes.")
    return (info.context or {}).get("folder", Path()) / Path(value.strip().replace("\\", "/")).expanduser()


def _folder_name(name: str) -> str:
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    if (
        reserved
        or re.search(r"\.(json|csv|xlsx|html|qgz|gpkg|toml)$", name, re.IGNORECASE)
        or not re.fullmatch(r'[^.\x00-\x1f<>:"/\\|?*][^\x00-\x1f<>:"/\\|?*]{0,79}(?<!\.)', name)
    ):
        raise ValueError(
            f'"{name}" cannot name a folder. Use up to 80 characters, without / \\ : * ? " < > | '
            "with no dot at either end, and no file's extension."
        )
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[0] <= pair[1]:
        raise ValueError("Write a range as [low, high], both above zero.")
    return pair


Range = Annotated[tuple[float, float], AfterValidator(_rising)]
File = Annotated[Path, BeforeValidator(_beside_study)]
FolderName = Annotated[str, AfterValidator(_folder_name)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
ONE_OR_MANY = BeforeValidator(_listed)


class Source(Section):
    """A file. A bare path may stand for the whole table."""

    path: File
    crs: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path) else given


class Layer(Source):
    """A vector layer or a table. `layer` also names a workbook's sheet."""

    layer: str | None = None
    where: str | None = None
    encoding: str | None = None

    @property
    def label(self) -> str:
        return f"{self.path} ({self.layer})" if self.layer else str(self.path)
