"""Seeded, connected, made-up networks of any size, with their hazard maps and study file."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import from_origin
from rasterio.windows import Window

CRS = "EPSG:3310"
DISTRICT_M = 8600  # a substation and its four feeders
BRANCHES, LINES_A_BRANCH, LINE_M = 12, 14, 280
SEGMENTS_A_DISTRICT = 4 * (BRANCHES * LINES_A_BRANCH * 3 + 6 * 7)
PGD_CELL_M = 30


def _feeder():
    """A trunk running east, and branches that run north from its middle and its joints: each line's two ends."""
    trunk = [((668 * step, 0), (668 * (step + 1), 0)) for step in range(6)]
    steps = [
        (334 * (branch + 1), LINE_M * step) for branch in range(BRANCHES) for step in range(LINES_A_BRANCH)
    ]
    return np.array(trunk + [((x, y), (x, y + LINE_M)) for x, y in steps], float)


def _network(folder, districts, rng):
    side = int(np.ceil(np.sqrt(districts)))
    buses = DISTRICT_M * (np.column_stack(np.divmod(np.arange(districts), side)) - side / 2)
    turns = np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]], [[-1, 0], [0, -1]], [[0, -1], [1, 0]]])

    def laid(points):
        """The same points on every feeder, each feeder a quarter turn from the last."""
        return (buses[:, None, None] + points.reshape(-1, 2) @ turns).reshape(-1, *points.shape[1:])

    ends, each = laid(_feeder()), len(_feeder())
    count, on_branch = len(ends), np.tile(np.arange(each) >= 6, 4 * districts)
    xy = ends[:, :1] + np.linspace(0, 1, 4)[:, None] * (ends[:, 1:] - ends[:, :1])
    xy[:, 1:3] += rng.normal(0, 6, (count, 2, 2)) * on_branch[:, None, None]  # bends
    columns = {
        "feeder": np.char.zfill((np.arange(count) // each).astype(str), 5),
        "construction": rng.choice(
            ["OH", "OH-UGSEC", "UG-DUCT", "UG-FILLED"], count, p=[0.6, 0.15, 0.2, 0.05]
        ),
        "year": rng.integers(1925, 2020, count),
        "customers": rng.poisson(12, count),
    }
    gpd.GeoDataFrame(columns, geometry=shapely.linestrings(xy), crs=CRS).to_file(folder / "lines.gpkg")
    gpd.GeoDataFrame(geometry=shapely.points(buses), crs=CRS).to_file(folder / "substations.gpkg")
    pumps = shapely.points(ends[rng.choice(count, min(1000, count // 300), replace=False), 1] + 20)
    gpd.GeoDataFrame(geometry=pumps, crs=CRS).to_file(folder / "facilities.gpkg")
    fuses = shapely.line_interpolate_point(
        shapely.linestrings(xy[np.arange(count) % each % (3 * LINES_A_BRANCH) == 6]), 10
    )
    gpd.GeoDataFrame({"kind": ["fuse"] * len(fuses)}, geometry=fuses, crs=CRS).to_file(
        folder / "switches.gpkg"
    )
    return DISTRICT_M * (side / 2 + 1)


def _rasters(folder, reach_m, rng):
    west, south, east, north = (
        gpd.GeoSeries([shapely.box(-reach_m, -reach_m, reach_m, reach_m)], crs=CRS).to_crs(4326).total_bounds
    )
    shape = int((north - south) * 120) + 12, int((east - west) * 120) + 12
    grid = {"crs": "EPSG:4326", "transform": from_origin(west - 0.05, north + 0.05, 1 / 120, 1 / 120)}
    shaking = rng.lognormal(0, 0.2, shape) / (1 + np.abs(np.linspace(-3, 3, shape[1])))
    for name, peak in (("pga", 0.5), ("pgv", 60), ("psa3", 0.25)):
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", *shape[::-1], 1, dtype="float32", **grid
        ) as file:
            file.write((peak * shaking).astype("float32"), 1)

    size = int(2 * reach_m / PGD_CELL_M)
    grid = {
        "crs": CRS,
        "transform": from_origin(-reach_m, reach_m, PGD_CELL_M, PGD_CELL_M),
        "tiled": True,
        "compress": "deflate",
    }
    with rasterio.open(folder / "pgd.tif", "w", "GTiff", size, size, 1, dtype="float32", **grid) as file:
        for top in range(0, size, 1024):  # winding valleys, over a tenth of the ground
            y, x = np.ogrid[top : min(top + 1024, size), :size]
            cm = np.maximum(np.sin(y / 40 + 2 * np.sin(x / 70)) - 0.95, 0) * 1500
            file.write(cm.round().astype("float32"), 1, window=Window(0, top, size, len(y)))


def write_study(folder, name, scenarios=1, segments="gpkg"):
    maps = {"pga": "g", "pgv": "cm/s", "psa3": "g", "pgd": "cm"}
    hazard = "".join(
        f'{measure} = {{ path = "{measure}.tif", unit = "{unit}" }}\n' for measure, unit in maps.items()
    )
    (folder / f"{name}.toml").write_text(
        'feeders = "lines.gpkg"\nfacilities = "facilities.gpkg"\nsubstations = "substations.gpkg"\n'
        'switches = { path = "switches.gpkg", fields = { kind = "kind" } }\n'
        f'crews.people = 1000\noutputs.segments = "{segments}"\n'
        + "".join(
            f'[[scenarios]]\nname = "q{number}"\nscale = {1 + number / 20}\n{hazard}'
            for number in range(scenarios)
        )
    )
    return folder / f"{name}.toml"


def make(folder, segments):
    rng = np.random.default_rng(segments)
    folder.mkdir(parents=True, exist_ok=True)
    _rasters(folder, _network(folder, round(segments / SEGMENTS_A_DISTRICT), rng), rng)
