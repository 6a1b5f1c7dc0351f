"""A table of raw cells, and its columns as text, numbers or days.

Each distinct cell is stored and parsed once, so millions of rows cost little more than their
integer codes.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from mdl_jax.data.dates import NO_DAY, parse_dates
from mdl_jax.data.numerals import both_ways, is_number
from mdl_jax.data.text import counted, fold, listing, quoted, tidy, words
from mdl_jax.errors import InputError

Cell = str | float
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TOTAL = re.compile(
    r"\b(totals?|totale|totaal|subtotal|sum|summe|gesamt|all|overall|average|mean)\b"
)


@dataclass(frozen=True)
class Dialect:
    """What a user may say about a file's spelling. None means: tell from the file."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Row `r` of column `c` is `cells[codes[r, c]]`, and was on line `lines[r]` of the file."""

    label: str
    names: list[str]
    cells: list[Cell]
    codes: NDArray[np.int32]
    lines: Ints
    dialect: Dialect
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def at(self, row: int | np.integer) -> str:
        return f"{self.label}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def cell(self, row: int | np.integer, column: int) -> Cell:
        return self.cells[self.codes[row, column]]

    def text(self, row: int | np.integer, column: int) -> str:
        cell = self.cell(row, column)
        return tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"

    def only(self, rows: NDArray[np.bool_]) -> Table:
        return self if rows.all() else replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def find(self, names: Collection[str]) -> int | None:
        """The column with the earliest of `names`, which are in lower case with no spaces."""
        keys = ["".join(words(name)) for name in self.names]
        return next((self._single(keys.index(name)) for name in names if name in keys), None)

    def named(self, name: str) -> int:
        """The column that the user named."""
        if name in self.names:
            return self._single(self.names.index(name))
        if (column := self.find(["".join(words(name))])) is not None:
            return column
        close = get_close_matches(name, self.names)
        hint = f"Did you mean {listing(close)}?" if close else f"It has {listing(self.names, 15)}."
        raise InputError(f"{self.label} has no column {quoted(name)}. {hint}")

    def _single(self, column: int) -> int:
        for other, name in enumerate(self.names):
            if name == self.names[column] and (self.codes[:, other] != self.codes[:, column]).any():
                raise InputError(f"{self.label} has two columns named {quoted(name)}. Rename one.")
        return column

    def _distinct(self, codes: NDArray[np.int32]) -> tuple[list[Cell], NDArray[np.int32]]:
        present = np.zeros(len(self.cells), dtype=bool)
        present[codes] = True
        position = np.cumsum(present, dtype=np.int32) - 1
        return [self.cells[code] for code in np.flatnonzero(present).tolist()], position[codes]

    def days(self, column: int) -> Ints:
        cells, index = self._distinct(self.codes[:, column])
        where = f"{self.label}, column {quoted(self.names[column])}"
        return np.array(parse_dates(cells, where, self.dialect.date_order), dtype=np.int64)[index]

    def dated(self, column: int) -> tuple[Table, Ints]:
        """The rows that have a date, and their days. The rest must be totals or remarks."""
        days = self.days(column)
        dated = days != NO_DAY
        last = np.flatnonzero(dated)[-1] if dated.any() else len(days)
        skipped = []
        for row in np.flatnonzero(~dated):
            texts = [self.text(row, other) for other in range(len(self.names))]
            if not any(texts):
                continue
            is_total = any(TOTAL.search(fold(text)) for text in texts)
            has_numbers = any(is_number(text) for text in texts)
            is_footer = row > last and not texts[column][:1].isdigit()
            if not dated.any() or (has_numbers and not is_total and not is_footer):
                raise InputError(
                    f"{self.at(row)}: {quoted(texts[column])} in column "
                    f"{quoted(self.names[column])} is not a date like the others. "
                    "Write it as YYYY-MM-DD, or choose another column with --column date=NAME."
                )
            skipped.append((self.lines[row], next(filter(None, texts))))
        if not dated.any():
            raise InputError(f"{self.label} has a header and no rows. Check the export.")
        if skipped:
            self.notes.append(
                f"Skipped {counted(len(skipped), 'row')} with no date in {self.label}, "
                f"such as {quoted(skipped[0][1])} on line {skipped[0][0]}."
            )
        return self.only(dated), days[dated]

    def numbers(self, columns: int | Sequence[int], *, small: bool = False) -> Floats:
        """One column, or a block of them, with NaN for a blank and UNREADABLE for other text.

        `small` says that no value reaches a thousand, so that any mark is a decimal mark.
        """
        cells, index = self._distinct(self.codes[:, columns])
        ways: Floats = np.array([both_ways(cell) for cell in cells]).reshape(-1, 2)
        point, comma = ways[:, 0], ways[:, 1]
        if self.dialect.decimal:
            return (point if self.dialect.decimal == "." else comma)[index]
        if small:
            return ways[np.arange(len(ways)), np.abs(ways).argmin(axis=1)][index]
        mark = _proven_mark(point, comma)
        two_ways = np.isfinite(point) & np.isfinite(comma) & (point != comma)
        if mark is None and two_ways.any():
            example = str(cells[two_ways.argmax()])
            mark = self._likely_mark(point[index].ravel(), comma[index].ravel(), example)
            if mark is None:
                row = np.argwhere(index == two_ways.argmax())[0][0]
                raise InputError(
                    f"{self.at(row)}: {quoted(example)} may have decimals or a thousands "
                    "separator. Give --decimal point or --decimal comma."
                )
            if self.delimiter != "," or "." in example:
                value = (point if mark == "." else comma)[two_ways.argmax()]
                self.notes.append(
                    f"Read {quoted(example)} in {self.label} as {value:.10g}. "
                    f"If that is wrong, give --decimal {'comma' if mark == '.' else 'point'}."
                )
        return (comma if mark == "," else point)[index]

    def _likely_mark(self, point: Floats, comma: Floats, example: str) -> str | None:
        """Settle 1.234 by the unmarked numbers next to it, or by the rest of the table."""
        usable = np.isfinite(point) & np.isfinite(comma) & (point > 0)
        point, comma = point[usable], comma[usable]
        edges = np.flatnonzero(np.diff(point != comma))
        if len(edges):
            jump = [np.median(np.abs(np.diff(np.log(way))[edges])) for way in (point, comma)]
            if min(jump) < np.log(10):
                return "." if jump[0] < jump[1] else ","
        marked = [c for c in self.cells if isinstance(c, str) and ("," in c or "." in c)]
        if mark := _proven_mark(*np.array([both_ways(cell) for cell in marked[:10_000]]).T):
            return mark
        return "." if "," in example and self.delimiter != ";" else None


def _proven_mark(point: Floats, comma: Floats) -> str | None:
    """The decimal mark under which more cells are numbers."""
    lead = int(np.isinf(comma).sum() - np.isinf(point).sum())
    return "." if lead > 0 else "," if lead < 0 else None
