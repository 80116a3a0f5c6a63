"""Read the sheets of xlsx, xls and ods files."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...notes import Notes
from ...settings import MAX_UNZIPPED_BYTES, Reading
from ..layer import Layer
from .tables import tabulate

# A sheet is loaded as one rectangle, at 32 bytes a cell.
MOST_CELLS = 40_000_000
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)')


def read_workbook(path: Path, origin: str, reading: Reading, notes: Notes) -> list[Layer]:
    """Give one layer per sheet that holds a table."""
    import python_calamine

    layers = []
    try:
        if zipfile.is_zipfile(path):
            _require_size(path, origin)
        with path.open("rb") as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        for title in book.sheet_names:
            where = origin if len(book.sheet_names) == 1 else f"{origin}, sheet {title}"
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            if (table := tabulate(iter(rows), where, reading, notes)) is not None:
                layers.append(replace(table, name=title, stored_name=title))
            else:
                notes.warn(f"{where}: skipped, because it holds no table.")
    except (zipfile.BadZipFile, python_calamine.CalamineError) as error:
        raise InputError(f"{origin}: is not a readable workbook ({error}). Save it again as xlsx or CSV.") from error
    return layers


def _require_size(path: Path, origin: str) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED_BYTES:
            raise InputError(f"{origin}: unzips to more than the limit of {MAX_UNZIPPED_BYTES // 2**30} GiB.")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                column, row = _extent(archive, name)
                width = sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(column)))
                if width * row > MOST_CELLS:
                    raise InputError(
                        f"{origin}: a sheet has values as far as column {column} and row {row:,}, over the limit of "
                        f"{MOST_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                    )


def _extent(archive: zipfile.ZipFile, sheet: str) -> tuple[str, int]:
    """Give the last column and row that hold a value. Cells that are only formatted do not count."""
    column, row, tail = b"A", 1, b""
    with archive.open(sheet) as stream:
        while block := stream.read(2**22):
            if cells := FILLED_CELL.findall(tail + block):
                column = max({column, *(letters for letters, _ in cells)}, key=lambda letters: (len(letters), letters))
                row = max(row, int(cells[-1][1]))
            tail = block[-200:]
    return column.decode(), row
