"""Write vector layers."""

from __future__ import annotations

import json
import warnings
from pathlib import Path

import geopandas as gpd
import pyarrow as pa
import pyogrio
from pyproj import CRS

GEOPACKAGE = "results.gpkg"
# The default, 1.4, makes the GDAL of older QGIS releases warn.
GEOPACKAGE_OPTIONS = {"VERSION": "1.2"}


def write_layer(path: Path, name: str, frame: gpd.GeoDataFrame, kind: str) -> None:
    """Add a layer to a GeoPackage. `kind` is its geometry type, which an empty layer cannot tell."""
    table = pa.table(frame.to_arrow(index=False, geometry_encoding="WKB"))
    # A column of text with no value has no type of its own.
    table = table.cast(
        pa.schema(each.with_type(pa.string()) if each.type == pa.null() else each for each in table.schema)
    )
    write_batches(path, name, table.to_reader(), kind, frame.crs)


def write_batches(path: Path, name: str, batches: pa.RecordBatchReader, kind: str, crs: CRS) -> None:
    """Add a layer from a stream whose `geometry` column is WKB."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        pyogrio.write_arrow(
            batches,
            path,
            layer=name,
            driver="GPKG",
            geometry_name="geometry",
            geometry_type=kind,
            crs=crs.to_wkt(),
            dataset_options=GEOPACKAGE_OPTIONS,
            layer_options={"GEOMETRY_NAME": "geom"},
        )


def write_parquet(path: Path, batches: pa.RecordBatchReader, kind: str, crs: CRS) -> None:
    """Write GeoParquet from a stream whose `geometry` column is WKB."""
    import pyarrow.parquet

    column = {"encoding": "WKB", "geometry_types": [kind], "crs": crs.to_json_dict()}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    schema = batches.schema.with_metadata({"geo": json.dumps(geo)})
    path.parent.mkdir(parents=True, exist_ok=True)
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=["feeder", "construction"]) as file:
        for batch in batches:
            file.write_batch(batch)
