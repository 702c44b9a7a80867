"""Builders of small made-up inputs. Coordinates are metres east and north of ORIGIN."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS
from rasterio.transform import from_origin

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "town.toml"
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data in ../shared/data is absent")

ORIGIN = (-122.3, 38.3)
# True to scale near its origin, so that a line drawn 1,000 long is 1,000 m on the ground.
LOCAL = CRS(f"+proj=tmerc +lon_0={ORIGIN[0]} +lat_0={ORIGIN[1]} +k=1 +datum=WGS84 +units=m")


def write_layer(path, shapes, crs=LOCAL, layer=None, **columns):
    """Write shapely geometries, or lists of points as lines, or pairs as points."""
    made = [
        shapely.LineString(shape)
        if isinstance(shape, list)
        else shapely.Point(shape)
        if isinstance(shape, tuple)
        else shape
        for shape in shapes
    ]
    frame = gpd.GeoDataFrame(columns, geometry=made, crs=LOCAL, index=range(len(made))).to_crs(crs)
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, layer=layer)
    return path.name


def write_raster(path, cells, west=-20_000, north=20_000, size=None, crs=LOCAL, **profile):
    """Write a grid, or one value over the 40 km round the origin."""
    cells = np.atleast_2d(np.asarray(cells, profile.pop("dtype", "float64")))
    size = size or 40_000 / cells.shape[1]
    profile.setdefault("transform", from_origin(west, north, size, size))
    height, width = cells.shape
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs=crs, dtype=cells.dtype, **profile) as file:
        file.write(cells, 1)
    return path.name


def uniform_scenario(folder, name="quake", psa3=0.2, pgv=50.8, pga=0.4, **more):
    """A scenario of even shaking. At 0.2 g, overhead line of unknown age takes 0.2361 repairs a km."""
    maps = {"pga": (pga, "g"), "pgv": (pgv, "cm/s"), "psa3": (psa3, "g")}
    return {"name": name, **more} | {
        measure: {"path": write_raster(folder / f"{name}_{measure}.tif", value), "unit": unit}
        for measure, (value, unit) in maps.items()
        if value is not None
    }


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value.as_posix() if isinstance(value, Path) else value, ensure_ascii=False)


def write_study(folder, **sections):
    path = folder / "study.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in sections.items()), encoding="utf-8")
    return path


def line_study(folder, lines, columns=None, **sections):
    """A study of overhead lines under even shaking. `columns` are the lines' attributes, named by role."""
    columns = columns or {}
    feeders = {
        "path": write_layer(folder / "lines.gpkg", lines, **columns),
        "fields": {role: role for role in columns},
        "defaults": {"construction": "overhead"},
    }
    if "scenarios" not in sections:
        sections["scenarios"] = [uniform_scenario(folder)]
    return write_study(folder, feeders=[feeders], **sections)


def places(folder, name, points, settings=None, **columns):
    """A study's section for a layer of places whose columns are named by role."""
    path = write_layer(folder / f"{name}.gpkg", points, **columns)
    return {"path": path, "fields": {role: role for role in columns}, **(settings or {})}


def cli(*arguments):
    """Run a command in this process and return its exit status. Read its output with capsys."""
    from feederquake.cli import main

    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code
