"""Open whatever path the user names, and give its layers."""

import hashlib
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError, few
from ..notes import Notes
from ..settings import Reading
from .layer import Layer
from .readers.archives import is_clutter, unpack
from .readers.tables import read_text_table, read_workbook
from .readers.vector import companions, read_gdal, read_parquet

STANDARD_INPUT = Path("-")
TEXT_TABLES = {".csv", ".tsv", ".tab", ".txt"}
WORKBOOKS = {".xlsx", ".xlsm"}
PARQUET = {".parquet", ".geoparquet"}
GDAL = {".shp", ".dbf", ".gpkg", ".geojson", ".json", ".fgb", ".gdb"}
COMPANIONS = {".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".xml"}


def files_of(path: Path) -> list[Path]:
    """List the files that make up a source."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() == ".shp":
        return [path, *(file for suffix, file in companions(path).items() if suffix in COMPANIONS)]
    return [path]


def input_files(paths: list[Path]) -> list[Path]:
    return [file for path in paths if path.exists() for file in files_of(path)]


@dataclass
class Opener:
    """Reads each path once, and remembers its digest for the report."""

    reading: Reading
    notes: Notes
    digests: dict[str, str] = field(default_factory=dict)
    _opened: dict[Path, list[Layer]] = field(default_factory=dict)

    def layers(self, path: Path) -> list[Layer]:
        """A file with one layer gives it the file's name."""
        if path not in self._opened:
            layers = self._open(path)
            if not layers:
                raise InputError(f"{path}: holds no layer or table that can be read. docs/inputs.md lists the formats.")
            self._opened[path] = layers
        return self._opened[path]

    def record(self, path: Path) -> None:
        digest = hashlib.sha256()
        for file in files_of(path):
            with file.open("rb") as stream:
                while block := stream.read(2**20):
                    digest.update(block)
        self.digests[str(path)] = digest.hexdigest()

    def _open(self, path: Path) -> list[Layer]:
        if path == STANDARD_INPUT or path.is_fifo():
            data = sys.stdin.buffer.read() if path == STANDARD_INPUT else path.read_bytes()
            self.digests[str(path)] = hashlib.sha256(data).hexdigest()
            name, origin = ("stdin", "standard input") if path == STANDARD_INPUT else (path.stem, str(path))
            return [read_text_table(data, name, origin, self.reading, self.notes)]
        if not path.exists():
            raise InputError(f"{path}: no such file.")
        self.record(path)
        if path.suffix.lower() == ".zip" and path.is_file():
            with tempfile.TemporaryDirectory(prefix="spatialalign-") as folder:
                unpack(path, Path(folder), str(path))
                layers = self._dataset(Path(folder), str(path))
        else:
            layers = self._dataset(path, str(path))
        return [replace(layers[0], name=path.stem or layers[0].name)] if len(layers) == 1 else layers

    def _dataset(self, path: Path, origin: str) -> list[Layer]:
        suffix = path.suffix.lower()
        if path.is_dir() and suffix != ".gdb":
            return self._folder(path, origin)
        if suffix in TEXT_TABLES:
            return [read_text_table(path.read_bytes(), path.stem, origin, self.reading, self.notes)]
        if suffix in WORKBOOKS:
            return read_workbook(path, origin, self.reading, self.notes)
        if suffix in PARQUET:
            return [read_parquet(path, origin)]
        if suffix in GDAL:
            return read_gdal(path.resolve() if suffix == ".gdb" else path, origin, self.reading, self.notes)
        cure = (
            "Name the .shp file." if suffix in COMPANIONS else "Save a table as CSV or xlsx, and a map as GeoPackage."
        )
        raise InputError(f'{origin}: "{suffix or path.name}" is not a format that can be read. {cure}')

    def _folder(self, folder: Path, origin: str) -> list[Layer]:
        layers, skipped = [], []
        paths = [path for path in sorted(folder.iterdir()) if not is_clutter(Path(path.name))]
        shapefiles = {path.name.split(".")[0] for path in paths if path.suffix.lower() == ".shp"}
        for path in paths:
            suffix = path.suffix.lower()
            if suffix in COMPANIONS and path.name.split(".")[0] in shapefiles:
                continue
            is_notice = suffix in (".txt", ".json") and bool(shapefiles)  # a read-me beside the map
            if path.is_dir() or (suffix in TEXT_TABLES | WORKBOOKS | PARQUET | GDAL and not is_notice):
                layers += self._dataset(path, f"{origin}/{path.name}")
            else:
                skipped.append(path.name)
        if skipped:
            self.notes.warn(f"{origin}: skipped files that are not read as maps or tables: {few(skipped)}.")
        return layers
