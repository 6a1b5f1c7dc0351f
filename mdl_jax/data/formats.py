"""CSV, xlsx, Parquet and pandas objects, each turned into a `Table` below its header row."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain, count, islice
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mdl_jax.data import limits, text
from mdl_jax.data.dates import readings
from mdl_jax.data.numerals import is_number
from mdl_jax.data.table import Cell, Dialect, Table
from mdl_jax.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"
Row: TypeAlias = tuple[int, list[Any]]
Keep: TypeAlias = Callable[[list[str]], Sequence[int]]

_HEAD_ROWS = 60
_BATCH_CELLS = 1_500  # rows that die young are spared the garbage collector's full passes
_HEADER_WORDS = re.compile(r"\b(date|day|week|cases|deaths|region|state|prevalence|population)\b")


def _every_column(names: list[str]) -> Sequence[int]:
    return range(len(names))


def read_table(source: Source, dialect: Dialect, keep: Keep = _every_column) -> Table:
    """Read any supported format, told by its content. `keep` picks columns from the header."""
    if not isinstance(source, str | os.PathLike):
        return _from_pandas(source, "the DataFrame", dialect, keep)
    label = "standard input" if str(source) == "-" else Path(source).name
    content = text.load(os.fspath(source))
    if content.startswith(b"PK\x03\x04"):
        if "xl/workbook.xml" not in text.open_zip(content, label).namelist():
            raise InputError(f"{label} is a zip archive. Unpack it, or save the table as xlsx.")
        return _from_workbook(content, label, dialect, keep)
    if content.startswith(b"PAR1"):
        return _from_parquet(content, label, dialect, keep)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old or locked Excel file. Save it as xlsx or CSV.")
    return _from_text(content, label, dialect, keep)


def _check_shape(rows: int, columns: int, label: str) -> None:
    if rows > limits.MAX_ROWS or rows * columns > limits.MAX_CELLS:
        raise InputError(
            f"{label} is above the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} "
            "cells. Keep only the regions that you need."
        )


def _from_text(content: bytes, label: str, dialect: Dialect, keep: Keep) -> Table:
    _check_shape(content.count(b"\n") - 1, 1, label)
    encoding, guessed = text.find_encoding(content, label, dialect.encoding)
    stream = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline=None)
    head = list(islice(stream, _HEAD_ROWS))
    if "".join(head).lstrip().startswith(("<", "{", "[{")):
        raise InputError(f"{label} is a web page or JSON, not a table. Download the raw CSV file.")
    delimiter = _delimiter(head)
    lines: Iterable[str] = chain(head, stream)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        table = _from_rows(((reader.line_num, row) for row in reader), label, dialect, keep)
    except csv.Error as error:
        raise InputError(
            f"{label}, line {reader.line_num}: {error}. Look above it for an unclosed quote."
        ) from error
    for cell in table.cells if b'"' in content else ():
        if isinstance(cell, str) and re.search(rf"\n.*\d.*{re.escape(delimiter)} ?\d", cell[:999]):
            raise InputError(
                f"{label} has an unclosed quote before {text.quoted(cell)}, which swallows the "
                "rows below. Close or remove it."
            )
    if guessed:
        table.notes.append(
            f"{label} is not UTF-8, and was read as {encoding}. "
            "If names look wrong, give --encoding."
        )
    return replace(table, delimiter=delimiter)


def _delimiter(head: list[str]) -> str:
    """The delimiter that splits the most lines into equally many cells."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0])):
        return declared[1]

    def agreeing(delimiter: str) -> int:
        rows = csv.reader((line[:100_000] for line in head), delimiter=delimiter)
        try:
            return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        except csv.Error:
            return 0

    scores = {delimiter: agreeing(delimiter) for delimiter in "\t;|,"}
    if not any(scores.values()):
        return " "
    # Commas also come in numbers and titles, so a rarer delimiter wins when it is close.
    return next(mark for mark, score in scores.items() if score >= 0.7 * max(scores.values()))


def _header_index(head: list[Row]) -> int | None:
    """The row that looks most like column names: words, or a run of dates, and no numbers."""
    scores = {}
    for index, (_, row) in enumerate(head):
        filled = [cell for cell in row[:40] if str(cell).strip()]
        if len(filled) < min(2, len(row) - 1) or len(row) < 2 or not filled:
            continue
        if any(is_number(cell) for cell in filled):
            continue
        dated = [bool(readings(cell)) for cell in filled if isinstance(cell, str)]
        if sum(dated) not in (1, 2):
            known = sum(bool(_HEADER_WORDS.search(" ".join(text.words(str(c))))) for c in filled)
            below = next((cells for _, cells in head[index + 1 :] if any(cells)), [])
            above_data = any(is_number(cell) for cell in below[:40])
            scores[index] = (above_data + (known > 1), known, len(filled), -index)
    return max(scores, key=scores.__getitem__, default=None)


def _from_rows(
    rows: Iterator[Row], label: str, dialect: Dialect, keep: Keep, *, ragged_is_suspect: bool = True
) -> Table:
    head = list(islice(rows, _HEAD_ROWS))
    filled = [row for _, row in head if any(str(cell).strip() for cell in row)]
    if not filled:
        raise InputError(f"{label} is empty. Check the export.")
    index = _header_index(head)
    starts_with_data = (
        len(filled[0]) == 2 and readings(str(filled[0][0])) and is_number(filled[0][1])
    )
    notes = []
    if index is not None:
        names = [text.tidy(str(cell)) for cell in head[index][1]]
    elif starts_with_data:
        index, names = -1, ["date", "cases"]
        notes.append(f"{label} has no header; its two columns were read as date and cases.")
    else:
        raise InputError(f"{label} has no header row. Add one, such as date,cases,deaths.")
    width, kept = len(names), list(keep(names))
    code_of: dict[Cell, int] = defaultdict(count().__next__)
    blocks, lines, total = [np.empty((0, len(kept)), np.int32)], [np.empty(0, np.int64)], 0
    body = chain(head[index + 1 :], rows)
    short: list[int] = []
    while batch := list(islice(body, 1 + _BATCH_CELLS // width)):
        _check_shape(total := total + len(batch), width, label)
        cells = [row if len(row) == width else _fit(row, width, label, n) for n, row in batch]
        short += [n for n, row in batch if 1 < len(row) < width and is_number(row[-1])]
        if len(kept) < width:
            cells = [[row[column] for column in kept] for row in cells]
        codes = np.fromiter(map(code_of.__getitem__, chain.from_iterable(cells)), np.int32)
        blocks.append(codes.reshape(len(batch), len(kept)))
        lines.append(np.array([line for line, _ in batch]))
    names = [names[column] for column in kept]
    table = Table(label, names, [*code_of], np.concatenate(blocks), np.concatenate(lines), dialect)
    if short and ragged_is_suspect:
        notes.append(
            f"{label} has {text.counted(len(short), 'row')} with fewer cells than the header "
            f"(first on line {short[0]}). The last cells were read as empty."
        )
    table.notes.extend(notes)
    return table.only((table.codes != code_of.get("", -1)).any(axis=1))


def _fit(row: list[Cell], width: int, label: str, line: int) -> list[Cell]:
    """Pad a short row. A long one has shifted cells, unless it is a remark."""
    has_extra = any(str(cell).strip() for cell in row[width:])
    if has_extra and any(is_number(cell) for cell in row[1:]):
        if not str(row[0]).lstrip().lower().startswith(("#", "*", "note", "source")):
            raise InputError(
                f"{label}, line {line}: {len(row)} cells under a header of {width}. "
                "Put quotes around numbers and names that hold the delimiter."
            )
        return [row[0]] + [""] * (width - 1)
    return row[:width] + [""] * (width - len(row))


def _as_cell(value: Any) -> Cell:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return "" if value is None else str(value)


def _from_workbook(content: bytes, label: str, dialect: Dialect, keep: Keep) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl drops
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, label, dialect.sheet)
            table = _from_rows(_sheet_rows(sheet), label, dialect, keep, ragged_is_suspect=False)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(f"{label} is a damaged workbook. Save it again, or as CSV.") from error
    if len(book.worksheets) > 1 and dialect.sheet is None:
        table.notes.append(f"Read sheet {text.quoted(sheet.title)}. Choose another with --sheet.")
    return table


def _choose_sheet(sheets: list[Any], label: str, wanted: str | None) -> Any:
    def holds_table(sheet: Any) -> bool:
        head = list(islice(_sheet_rows(sheet), _HEAD_ROWS))
        numeric = any(is_number(cell) for _, row in head for cell in row)
        return sheet.sheet_state == "visible" and numeric and _header_index(head) is not None

    if wanted is None:
        found = [sheet for sheet in sheets if holds_table(sheet)] or sheets[:1]
    else:
        found = [sheet for sheet in sheets if text.fold(sheet.title) == text.fold(wanted)]
    if len(found) != 1:
        titles = text.listing(sheet.title for sheet in sheets)
        raise InputError(f"{label} has the sheets {titles}. Choose one with --sheet NAME.")
    return found[0]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    def shown(cell: Any) -> Cell:
        value = _as_cell(cell.value)
        is_percent = isinstance(value, float) and "%" in cell.number_format
        return f"{cell.value * 100:.10f}%" if is_percent else value

    sheet.reset_dimensions()  # some programs write a wrong size
    for number, row in enumerate(sheet.iter_rows(), start=1):
        yield number, [shown(cell) for cell in row]


def _from_parquet(content: bytes, label: str, dialect: Dialect, keep: Keep) -> Table:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        _check_shape(about.num_rows, about.num_columns, label)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        text.check_size(unpacked, f"{label}, once decompressed,")
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{label} is a damaged Parquet file. Write it again.") from error
    return _from_pandas(frame, label, dialect, keep)


def _from_pandas(source: Any, label: str, dialect: Dialect, keep: Keep) -> Table:
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(source, pandas.DataFrame | pandas.Series):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, a DataFrame, or a Series "
            "with dates as its index."
        )
    if isinstance(source, pandas.Series):
        label, source = "the Series", source.to_frame(source.name or "cases")
    _check_shape(len(source), len(source.columns), label)
    columns = [(str(_as_cell(name)), values) for name, values in source.items()]
    for level, name in enumerate(source.index.names):
        values = source.index.get_level_values(level)
        if name not in source.columns and (name is not None or values.dtype.kind not in "iu"):
            columns.insert(0, (str(name or ""), values))
    names = [text.tidy(name) for name, _ in columns]
    kept = keep(names)
    cells: list[Cell] = [""]
    codes = np.zeros((len(source), len(kept)), dtype=np.int32)
    for position, column in enumerate(kept):
        values = columns[column][1]
        try:
            index, distinct = pandas.factorize(values)
        except TypeError:  # lists or dictionaries as cells
            index, distinct = pandas.factorize(values.astype(str))
        codes[:, position] = np.where(index < 0, 0, index + len(cells))
        cells += [
            _as_cell(value.end_time if isinstance(value, pandas.Period) else value)
            for value in distinct
        ]
    lines = np.arange(1, len(source) + 1)
    return Table(label, [names[column] for column in kept], cells, codes, lines, dialect)
