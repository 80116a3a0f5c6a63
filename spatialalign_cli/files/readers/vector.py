"""Read GIS files: everything GDAL opens, and GeoParquet."""

import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError
from ...notes import Notes
from ...settings import MAX_TABLE_ROWS, MAX_UNITS, Reading
from ..fields import ID
from ..layer import Layer

# GDAL only warns when it cannot parse a value, and hands back another in its place.
MISREAD = ("parsed incompletely", "Invalid content", "overflow")


def companions(shapefile: Path) -> dict[str, Path]:
    """Find a shapefile's other files, by lower-case extension."""
    return {path.suffix.lower(): path for path in sorted(shapefile.parent.iterdir()) if path.stem == shapefile.stem}


def read_gdal(path: Path, origin: str, reading: Reading, notes: Notes) -> list[Layer]:
    options = {}
    if path.suffix.lower() in (".shp", ".dbf"):
        present = companions(path)
        missing = [suffix for suffix in (".shx", ".dbf") if suffix not in present and path.suffix.lower() == ".shp"]
        if missing:
            lost = " and ".join(path.stem + suffix for suffix in missing)
            raise InputError(f"{origin}: cannot find {lost}. A shapefile needs its .shp, .shx and .dbf in one folder.")
        if reading.encoding or ".cpg" not in present:
            options["encoding"] = reading.encoding or "utf-8"
    try:
        names = [name for name, _ in pyogrio.list_layers(path)]
        origins = [origin if len(names) == 1 else f"{origin}, layer {name}" for name in names]
        return [
            _read_layer(path, name, where, options, reading, notes) for name, where in zip(names, origins, strict=True)
        ]
    except (DataSourceError, DataLayerError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(path), path.name).split(";")[0].rstrip(".")
        raise InputError(f"{origin}: cannot be read ({cause}). Check that it is whole, or export it again.") from error


def _read_layer(path: Path, name: str, origin: str, options: dict[str, str], reading: Reading, notes: Notes) -> Layer:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = _read_frame(path, name, origin, options, reading)
        except UnicodeDecodeError:
            notes.warn(f"{origin}: is not UTF-8, and was read as Latin-1. If names look wrong, pass --encoding.")
            frame = _read_frame(path, name, origin, {"encoding": "ISO-8859-1"}, reading)
    if misread := [str(warning.message) for warning in caught if any(sign in str(warning.message) for sign in MISREAD)]:
        notes.warn(f"{origin}: holds a value that does not fit its field, so check it: {misread[0]}")
    return Layer.from_frame(name, origin, frame)


def _read_frame(path: Path, name: str, origin: str, options: dict[str, str], reading: Reading) -> pd.DataFrame:
    info = pyogrio.read_info(path, layer=name, **options)
    _require_size(info["features"], info["geometry_type"] is not None, origin)
    # A GeoPackage makes a field called "fid" or "id" its key, and GDAL then leaves it out of the fields.
    key = info["fid_column"] if info["driver"] == "GPKG" else ""
    is_wanted = key.casefold() in reading.named_fields or (ID.fits(key) and not any(map(ID.fits, info["fields"])))
    frame = pyogrio.read_dataframe(path, layer=name, on_invalid="fix", fid_as_index=True, **options)
    return frame.rename_axis(key if is_wanted else None)


def read_parquet(path: Path, origin: str) -> Layer:
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(path)
        has_shapes = b"geo" in (metadata.metadata or {})
        _require_size(metadata.num_rows, has_shapes, origin)
        return Layer.from_frame(path.stem, origin, (gpd.read_parquet if has_shapes else pd.read_parquet)(path))
    except (pyarrow.ArrowException, ValueError) as error:
        raise InputError(f"{origin}: cannot be read as Parquet ({error}). Export it again.") from error


def _require_size(rows: int, has_shapes: bool, origin: str) -> None:
    if rows > (limit := MAX_UNITS if has_shapes else MAX_TABLE_ROWS):
        raise InputError(f"{origin}: has {rows:,} rows, over the limit of {limit:,}. Split it, for example by state.")
