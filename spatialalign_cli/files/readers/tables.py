"""Read CSV, TSV and xlsx as people save them. Text stays text; nothing here guesses at a value."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ...errors import InputError, counted, few
from ...notes import Notes
from ...settings import MAX_TABLE_ROWS, MAX_UNZIPPED_BYTES, Reading
from ..fields import is_key_name
from ..layer import Layer

Row: TypeAlias = list[Any]

SEPARATORS = ",\t;|"
# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
CENSUS_CAPTIONS = {"geography", "id", "gis join match code"}
TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)
# Rows examined to find the separator and the header.
SAMPLE = 200


def read_text_table(data: bytes, name: str, origin: str, reading: Reading, notes: Notes) -> Layer:
    text = _decode(data, origin, reading.encoding, notes).replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{origin}: is not a text table. Save it as CSV or xlsx.")
    if declared := re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _regularity(text, candidate))
    reader = _rows(text, separator)
    try:
        rows = [[cell.strip() or None for cell in row] for row in islice(reader, MAX_TABLE_ROWS + 1)]
    except csv.Error as error:
        raise InputError(f"{origin}: line {reader.line_num} is not valid CSV ({error}). Check its quotes.") from error
    table = _tabulate(rows, origin, reading, notes)
    if table is None:
        raise InputError(f"{origin}: holds no table. It needs a header and rows, with two or more columns.")
    return Layer(name, origin, table, stored_name=name, separator=separator)


def read_workbook(path: Path, origin: str, reading: Reading, notes: Notes) -> list[Layer]:
    """Give one layer per sheet that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise InputError(f"{origin}: unzips to more than the limit of {MAX_UNZIPPED_BYTES // 2**30} GiB.")
        with path.open("rb") as stream:
            sheets = {}
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers record too small a range
                sheets[sheet.title] = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise InputError(f"{origin}: is not a readable workbook ({error}). Save it again as xlsx or CSV.") from error
    layers = []
    for title, rows in sheets.items():
        where = origin if len(sheets) == 1 else f"{origin}, sheet {title}"
        if (table := _tabulate(rows, where, reading, notes)) is not None:
            layers.append(Layer(title, where, table, stored_name=title))
        else:
            notes.warn(f"{where}: skipped, because it holds no table.")
    return layers


def _cell(value: Any) -> Any:
    return value.strip() or None if isinstance(value, str) else value


def _decode(data: bytes, origin: str, encoding: str | None, notes: Notes) -> str:
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not marked and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise InputError(
                f"{origin}: is not valid {marked or encoding} ({error.reason}). Save it as UTF-8."
            ) from error
    notes.warn(f"{origin}: is not UTF-8, and was read as Windows-1252. If names look wrong, pass --encoding.")
    return data.decode("cp1252", errors="backslashreplace")


def _rows(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _regularity(text: str, separator: str) -> tuple[int, int]:
    """Count the rows of the commonest width. A header has no decimal commas, so the true separator wins."""
    try:
        widths = Counter(len(row) for row in islice(_rows(text[:200_000], separator), SAMPLE) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _filled(row: Row) -> int:
    return len(row) - row.count(None)


def _tabulate(rows: list[Row], origin: str, reading: Reading, notes: Notes) -> pd.DataFrame | None:
    if len(rows) > MAX_TABLE_ROWS:
        raise InputError(f"{origin}: has more than the limit of {MAX_TABLE_ROWS:,} rows. Split it.")
    numbered = [(number, row) for number, row in enumerate(rows, 1) if _filled(row)]
    top = _header_position([row for _, row in numbered[:SAMPLE]], reading)
    if top is None:
        return None
    if top:
        notes.warn(f"{origin}: skipped {counted(top, 'title row')} above the header.")
    header, body = numbered[top][1], numbered[top + 1 :]
    if _filled(header) == len(header) == 2 and re.fullmatch(r"\d{5,}", str(header[0])):
        notes.warn(f"{origin}: has no header; its two columns were read as unit id and support.")
        header, body = ["unit_id", "support"], numbered[top:]
    body = _without_remarks(header, body, origin, notes)

    width = max(position for position, name in enumerate(header) if name is not None) + 1
    if long := [number for number, row in body if _filled(row[width:])]:
        raise InputError(
            f"{origin}: {counted(len(long), 'row')} with more values than the header has names (row {few(long)}).\n"
            "Name every column, and put quotes around values that hold the separator."
        )
    names = [
        f"column {at + 1}" if name is None else " ".join(str(name).split()) for at, name in enumerate(header[:width])
    ]
    cells = [row[:width] + [None] * (width - len(row)) for _, row in body]
    return pd.DataFrame(cells, columns=names, dtype=object) if cells else None


def _header_position(rows: list[Row], reading: Reading) -> int | None:
    """The first row about as full as the data; among such rows, the first to name an id field."""
    wide = [position for position, row in enumerate(rows) if _filled(row) > 1 and not _is_comment(row)]
    if not wide:
        return None
    usual = Counter(_filled(rows[position]) for position in wide).most_common(1)[0][0]
    full = [position for position in wide if _filled(rows[position]) >= usual - 1]
    for position in full[:10]:
        if any(isinstance(cell, str) and is_key_name(cell, reading) for cell in rows[position]):
            return position
    # A header may lack one name: that of a first column of row numbers.
    return next(at for at in full if _filled(rows[at]) >= usual or (rows[at][0] is None and len(rows[at]) >= usual))


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith("# ")


def _without_remarks(header: Row, body: list[tuple[int, Row]], origin: str, notes: Notes) -> list[tuple[int, Row]]:
    """Drop rows that describe the table. A row with an id and nothing else is kept, to be reported as empty."""

    def first(row: Row) -> str:
        return str(next(cell for cell in row if cell is not None))

    def is_footer(row: Row) -> bool:
        is_prose = bool(re.search(r"[^\W\d_].*\s", first(row))) and _filled(row) <= min(2, _filled(header) - 1)
        return is_prose or _is_comment(row) or bool(TOTAL.fullmatch(first(row)))

    remarks = {number for number, row in body if row == header or (_is_comment(row) and _filled(row) == 1)}
    if body and first(body[0][1]).casefold() in CENSUS_CAPTIONS and not any(_is_number(cell) for cell in body[0][1]):
        remarks.add(body[0][0])
    for number, row in reversed(body):
        if not is_footer(row):
            break
        remarks.add(number)
    if remarks:
        skipped = few(f'row {number} ("{first(row)[:40]}")' for number, row in body if number in remarks)
        notes.warn(f"{origin}: skipped as a caption, note or total: {skipped}.")
    return [(number, row) for number, row in body if number not in remarks]


def _is_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"[\d.,]+", str(cell)))
