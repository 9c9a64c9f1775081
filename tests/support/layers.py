"""Shapes saved as a GIS saves them."""

import json
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pyproj
import shapely

_DRIVERS = {
    "geojson": ("GeoJSON", ".geojson"),
    "gpkg": ("GPKG", ".gpkg"),
    "shapefile": ("ESRI Shapefile", ".shp"),
    "zip": ("ESRI Shapefile", ".shp"),
    "fgb": ("FlatGeobuf", ".fgb"),
    "csv": ("CSV", ".csv"),
}
FORMATS = [*_DRIVERS, "geoparquet", "geoarrow"]


def reprojected(shapes, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapes, transformer.transform, interleaved=False)


def save_layer(folder, format, shapes, crs, columns):
    """The path, and the options that reading it needs. `shapes` are in degrees."""
    shapes = reprojected(shapes, crs)
    if format not in _DRIVERS:
        return _save_parquet(folder / "layer.parquet", format, shapes, crs, columns), {}
    driver, suffix = _DRIVERS[format]
    path = folder / f"layer{suffix}"
    fields = [pa.array(values).to_numpy(zero_copy_only=False) for values in columns.values()]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(columns),
        driver=driver,
        geometry_type=shapes[0].geom_type,
        crs=f"EPSG:{crs}",
        layer_options={"GEOMETRY": "AS_WKT"} if format == "csv" else None,
    )
    if format == "zip":
        with zipfile.ZipFile(path := folder / "packed.zip", "w") as archive:
            for part in folder.glob("layer.*"):
                archive.write(part, f"export/{part.name}")
    return path, {"crs": f"EPSG:{crs}"} if format == "csv" else {}


def _save_parquet(path, format, shapes, crs, columns):
    geometry, encoding = pa.array(shapely.to_wkb(shapes)), "WKB"
    if format == "geoarrow":
        kind, points, offsets = shapely.to_ragged_array(shapes)
        geometry, encoding = pa.StructArray.from_arrays(list(points.T), "xy"), kind.name.lower()
        for level in offsets:
            geometry = pa.ListArray.from_arrays(np.asarray(level, np.int32), geometry)
    column = {"encoding": encoding, "crs": pyproj.CRS(crs).to_json_dict()}
    geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": column}}
    table = pa.table(
        {name: pa.array(values) for name, values in columns.items()} | {"shape": geometry}
    )
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    return path
