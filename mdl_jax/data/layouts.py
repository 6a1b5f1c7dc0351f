"""Known layouts, long and wide, brought to one form: each place's dated values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mdl_jax.data import roles
from mdl_jax.data.dates import NO_DAY, parse_dates, readings
from mdl_jax.data.formats import Source, read_table
from mdl_jax.data.regions import Atlas, Place, key
from mdl_jax.data.roles import Column
from mdl_jax.data.table import Dialect, Floats, Ints, Table
from mdl_jax.data.text import fold, quoted, words
from mdl_jax.errors import InputError


@dataclass(frozen=True, eq=False)
class Series:
    """One place's cells of one stream, in date order. `describe(i)` locates the i-th."""

    days: Ints
    values: Floats
    describe: Callable[[int], str]


@dataclass(frozen=True)
class Stream:
    """One way to get a stream, for any place."""

    column: Column
    of: Callable[[int], Series]


@dataclass(frozen=True, eq=False)
class Panel:
    """A parsed input. A role has several streams where the layout offers fallbacks.

    With `absent_is_zero`, a place has no row on the days when its total is zero.
    """

    layout: str
    atlas: Atlas
    streams: dict[str, list[Stream]]
    population: Stream | None
    columns: dict[str, str]
    notes: list[str] = field(default_factory=list)
    absent_is_zero: bool = False
    by_country: bool = False


@dataclass(frozen=True)
class _Layout:
    """The columns that mark a long layout, and each role's columns, the preferred first."""

    name: str
    marks: tuple[str, ...]
    streams: Mapping[str, Sequence[str]]


_NYT = "New York Times"
_OWID = "Our World in Data"
_NYT_STREAMS = {"cases": ["cases"], "deaths": ["deaths"]}
_LAYOUTS = (
    _Layout(
        _OWID,
        ("date", "totalcases", "newcases", "newcasessmoothed"),
        {
            "cases": ["totalcases", "newcases"],
            "deaths": ["totaldeaths", "newdeaths"],
            "tests": ["totaltests", "newtests", "newtestssmoothed"],
        },
    ),
    _Layout(
        "COVID Tracking Project",
        ("date", "positive", "positiveincrease", "totaltestresults"),
        {"cases": ["positive"], "deaths": ["death"], "tests": ["totaltestresults"]},
    ),
    _Layout(_NYT, ("date", "state", "fips", "cases", "deaths"), _NYT_STREAMS),
)


def _layout_of(names: Sequence[str]) -> _Layout | None:
    keys = {"".join(words(name)) for name in names}
    for layout in _LAYOUTS:
        if keys >= set(layout.marks) and (layout.name != _NYT or not keys & {"tests", "newcases"}):
            return layout
    return None


def read_panel(
    source: Source, dialect: Dialect, columns: Mapping[str, str], cumulative: bool | None
) -> Panel:
    def keep(names: list[str]) -> Sequence[int]:
        """Leave out the dozens of rates beside OWID's counts: they would fill the memory."""
        if columns or _layout_of(names) is not _LAYOUTS[0]:
            return range(len(names))
        counts = {"total", "new", "cases", "deaths", "tests", "smoothed", "iso", "code"}
        return [i for i, n in enumerate(names) if len(words(n)) == 1 or set(words(n)) <= counts]

    table = read_table(source, dialect, keep)
    if not len(table.lines):
        raise InputError(f"{table.label} has a header and no rows. Check the export.")
    chosen = {role: table.named(name) for role, name in columns.items()}
    if "date" not in chosen and sum(bool(readings(name)) for name in table.names) > 2:
        return _wide(table, chosen, source)
    return _long(table, chosen, cumulative)


def _places(table: Table, chosen: Mapping[str, int]) -> tuple[list[Place], Ints, list[int]]:
    """The places in order of first appearance, each row's place, and the columns used."""
    levels, codes = roles.region_columns(table)
    levels = [column for column in levels if column not in chosen.values()]
    if "region" in chosen:
        levels, codes = [chosen["region"]], []
    group = np.zeros(len(table.lines), dtype=np.int64)
    for column in levels:
        group = np.unique(group * len(table.cells) + table.codes[:, column], return_inverse=True)[1]
    first_rows = np.unique(group, return_index=True)[1]
    places: list[Place] = []
    known: dict[tuple[str, ...], int] = {}
    spelling: dict[str, str] = {}
    place_of = np.zeros(len(first_rows), dtype=np.int64)
    for row in np.sort(first_rows):
        texts = (table.text(row, column) for column in levels)
        names = tuple(spelling.setdefault(key(text), text) for text in texts)
        place_of[group[row]] = known.setdefault(names, len(places))
        if len(known) > len(places):
            places.append(Place(names, tuple(table.text(row, column) for column in codes)))
    # A code that many places share, such as JHU's "USA" on every county, names none of them.
    uses = Counter(code for place in places for code in set(place.codes))
    places = [replace(p, codes=tuple(c for c in p.codes if uses[c] == 1)) for p in places]
    return places, place_of[group], levels + codes


def _rows_by_place(place: Ints, days: Ints) -> list[Ints]:
    return np.split(np.lexsort((days, place)), np.cumsum(np.bincount(place))[:-1])


def _cell(table: Table, row: int, column: int) -> str:
    return f"{table.at(row)}: {quoted(table.cell(row, column))} under {quoted(table.names[column])}"


def _long_stream(table: Table, column: Column, rows: list[Ints], days: Ints) -> Stream:
    values = table.numbers(column.position)

    def of(place: int) -> Series:
        own = rows[place]
        return Series(days[own], values[own], lambda i: _cell(table, own[i], column.position))

    return Stream(column, of)


def _population(
    table: Table, chosen: Mapping[str, int], rows: list[Ints], days: Ints
) -> Stream | None:
    position = chosen.get("population", table.find(roles.POPULATION))
    if position is None:
        return None
    return _long_stream(table, Column(position, table.names[position]), rows, days)


def _long(table: Table, chosen: Mapping[str, int], cumulative: bool | None) -> Panel:
    date = chosen["date"] if "date" in chosen else roles.date_column(table)
    table, days = table.dated(date)
    date_words = set(words(table.names[date]))
    if "week" in date_words and date_words & {"start", "starting", "beginning", "commencing", "of"}:
        days = days + 6
        table.notes.append(f"{quoted(table.names[date])} starts a week; reports are dated its end.")
    places, place, naming = _places(table, chosen)
    rows = _rows_by_place(place, days)
    population = _population(table, chosen, rows, days)
    layout = _layout_of(table.names)
    if layout is None:
        taken = {date, *naming, *([population.column.position] if population else [])}
        columns = {
            r: [c] for r, c in roles.stream_columns(table, chosen, taken, cumulative).items()
        }
    else:
        columns = {
            role: [
                Column(found, table.names[found], not name.startswith("new"), layout.name != _NYT)
                for name in names
                if (found := table.find([name])) is not None
            ]
            for role, names in layout.streams.items()
        }
        for role in chosen.keys() & roles.STREAMS:
            same = [column for column in columns.get(role, ()) if column.position == chosen[role]]
            columns[role] = same or [roles.by_name(table, chosen[role])]
    return Panel(
        layout.name if layout else "plain table",
        Atlas(table.label, places),
        {r: [_long_stream(table, c, rows, days) for c in cs] for r, cs in columns.items() if cs},
        population,
        {"date": table.names[date], "region": ", ".join(table.names[c] for c in naming)},
        table.notes,
        absent_is_zero=layout is not None and layout.name == _NYT,
        by_country=layout is not None and layout.name == _OWID,
    )


def _wide(table: Table, chosen: Mapping[str, int], source: Source) -> Panel:
    if extra := chosen.keys() & roles.STREAMS:
        raise InputError(f"{table.label} has a column for each date. Drop --column {min(extra)}.")
    cases = _wide_alone(table, chosen)
    if not cases.atlas.blank_is_rest or not isinstance(source, str | Path):
        return cases
    path = Path(source).expanduser()
    if "deaths" in path.name.lower() or "recovered" in path.name.lower():
        raise InputError(
            f"{path.name} does not hold cases. Give the file with 'confirmed' in its name; "
            "the deaths are found beside it."
        )
    beside = path.with_name(path.name.replace("confirmed", "deaths"))
    if beside == path or not beside.is_file():
        cases.notes.append(
            f"JHU's deaths file is not beside {table.label}, so no deaths were read."
        )
        return cases
    deaths = _wide_alone(read_table(beside, table.dialect), {})
    position = {place.levels: index for index, place in enumerate(deaths.atlas.places)}

    def aligned(stream: Stream) -> Stream:
        def of(place: int) -> Series:
            index = position.get(cases.atlas.places[place].levels)
            blank = Series(np.zeros(1, int), np.full(1, np.nan), str)
            return blank if index is None else stream.of(index)

        return Stream(stream.column, of)

    population = cases.population or (aligned(deaths.population) if deaths.population else None)
    streams = cases.streams | {"deaths": [aligned(deaths.streams["cases"][0])]}
    return replace(cases, streams=streams, population=population, notes=cases.notes + deaths.notes)


def _wide_alone(table: Table, chosen: Mapping[str, int]) -> Panel:
    header = np.array(parse_dates(table.names, f"{table.label}, header", table.dialect.date_order))
    dated = np.flatnonzero(header != NO_DAY)
    if not len(dated):
        raise InputError(f"{table.label} has no dates in its header. Fetch it again.")
    for column in range(dated[0], dated[-1]):
        if header[column] == NO_DAY and table.names[column]:
            raise InputError(
                f"{table.label}: the heading {quoted(table.names[column])} is not a date like "
                "those around it. Correct it."
            )
    dated = dated[np.argsort(header[dated], kind="stable")]
    values = table.numbers(dated.tolist())
    has_counts = np.isfinite(values).sum(axis=1) > 0
    if not has_counts.any():
        raise InputError(f"{table.label} has no counts under its dates. Check the export.")
    table, values = table.only(has_counts), values[has_counts]
    if dated.min() > 0 and not roles.region_columns(table)[0]:
        chosen = {"region": 0, **chosen}
    keys = {fold(name) for name in table.names}
    is_jhu = {"province state", "country region"} <= keys
    is_us = is_jhu and "admin2" in keys
    places, place, naming = _places(table, chosen)
    if is_us and "region" not in chosen:
        places = [replace(p, levels=p.levels[:2]) for p in places]
    undated = np.zeros(len(place), dtype=np.int64)
    rows = _rows_by_place(place, undated)

    def of(index: int) -> Series:
        own = rows[index]
        return Series(
            np.repeat(header[dated], len(own)),
            values[own].T.ravel(),
            lambda i: _cell(table, own[i % len(own)], dated[i // len(own)]),
        )

    by_country = is_jhu and not is_us and "region" not in chosen
    return Panel(
        "JHU CSSE" if is_jhu else "wide table",
        Atlas(table.label, places, blank_is_rest=is_jhu, list_parents=by_country),
        {"cases": [Stream(Column(-1, table.label, True if is_jhu else None, is_jhu), of)]},
        _population(table, chosen, rows, undated),
        {"date": "the header", "region": ", ".join(table.names[c] for c in naming)},
        table.notes,
        by_country=by_country,
    )
