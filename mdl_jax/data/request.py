"""What to read and how: the arguments of `read`, checked before any file is opened."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cached_property

from mdl_jax.data.dates import ORDERS, as_date
from mdl_jax.data.formats import Source
from mdl_jax.data.roles import ROLES
from mdl_jax.data.surveillance import Survey
from mdl_jax.data.table import Dialect
from mdl_jax.data.text import quoted
from mdl_jax.errors import InputError
from mdl_jax.progress import Progress, silent

USABLE = ("cases", "deaths", "tests", "surveys")

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_CHOICES = {
    "negatives": ("scale", "mask", "refuse"),
    "backlogs": ("flag", "spread", "mask"),
    "gaps": ("auto", "missing", "zero", "next"),
    "duplicates": ("refuse", "sum", "last"),
    "date_order": ORDERS,
    "survey_unit": ("percent", "fraction"),
    "decimal": tuple(_MARKS),
}


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `read`, which documents them."""

    source: Source
    _: KW_ONLY
    region: str | int | Sequence[str | int] | None = None
    population: float | Source | None = None
    start: str | date | None = None
    end: str | date | None = None
    cumulative: bool | None = None
    columns: Mapping[str, str] | None = None
    surveys: Source | Sequence[Survey] | None = None
    use: str | Iterable[str] | None = None
    name: str | None = None
    negatives: str = "scale"
    backlogs: str = "flag"
    gaps: str = "auto"
    duplicates: str = "refuse"
    survey_lag: int | None = None
    survey_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    refresh: bool = False
    progress: Progress = silent

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                _check_choice(f"--{name.replace('_', '-')}", value, choices)
        for role in self.columns or ():
            _check_choice("--column", role, ROLES)
        for stream in self.used or ():
            _check_choice("--use", stream, USABLE)
        if self.used and "surveys" in self.used and self.surveys is None:
            raise InputError("--use names surveys, and none are given. Add --surveys FILE.")
        if self.first_day > self.last_day:
            raise InputError(f"--start {self.start} is after --end {self.end}. Swap them.")

    @cached_property
    def first_day(self) -> int:
        return (date.min if self.start is None else as_date(self.start, "--start")).toordinal()

    @cached_property
    def last_day(self) -> int:
        return (date.max if self.end is None else as_date(self.end, "--end")).toordinal()

    @cached_property
    def used(self) -> frozenset[str] | None:
        """The streams that `use` names. Cases are always used."""
        if self.use is None:
            return None
        names = self.use.split(",") if isinstance(self.use, str) else self.use
        return frozenset(name.strip().lower() for name in names if name.strip()) | {"cases"}

    def uses(self, stream: str) -> bool:
        return self.used is None or stream in self.used or stream not in USABLE

    @property
    def regions(self) -> list[object]:
        if isinstance(self.region, str) or not isinstance(self.region, Iterable):
            return [] if self.region is None else [self.region]
        return list(self.region)

    @property
    def path(self) -> str | None:
        return os.fspath(self.source) if isinstance(self.source, str | os.PathLike) else None

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, _MARKS.get(self.decimal or ""), self.date_order, self.sheet)


def _check_choice(flag: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        named = ", ".join(choice for choice in choices if choice.isalpha())
        raise InputError(f"{flag} does not take {quoted(value)}. Choose from {named}.")
