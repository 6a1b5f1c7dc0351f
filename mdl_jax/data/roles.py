"""Which column plays which role in a table of no known layout, told from the names."""

from collections.abc import Mapping
from dataclasses import dataclass

from mdl_jax.data.dates import readings
from mdl_jax.data.numerals import is_number
from mdl_jax.data.table import Table
from mdl_jax.data.text import listing, words
from mdl_jax.errors import InputError

STREAMS = ("cases", "deaths", "tests", "infections")
ROLES = ("date", "region", *STREAMS, "population")

POPULATION = ("population", "pop", "totalpopulation", "inhabitants", "einwohner", "poblacion")
CODES = ("fips", "isocode", "iso3", "iso2", "iso", "code", "countrycode", "geoid", "abbr")
_LEVELS = (
    ("county", "admin2", "countyname", "district", "municipality", "city", "landkreis"),
    ("region", "regionname", "location", "area", "areaname", "site", "jurisdiction", "entity"),
    ("state", "provincestate", "statename", "province", "canton", "bundesland", "estado"),
    ("country", "countryregion", "countryname", "countriesandterritories", "pais", "pays"),
)
_DATE = {"date", "day", "datum", "fecha", "data", "dia", "jour", "week", "time", "timestamp"}
_NOUNS = {
    "cases": "case cases confirmed positive positives casos cas falle faelle casi onsets incidence",
    "deaths": "death deaths dead died deceased fatal fatalities muertes obitos deces todesfalle "
    "decessi",
    "tests": "test tests tested pruebas testes tamponi",
    "infections": "infections",
}
_DAILY = {"new", "daily", "weekly", "increase", "incident", "incidence", "nuevos", "neue", "novos"}
_CUMULATIVE = {"cum", "cumul", "cumulative", "cumulated", "accumulated", "acumulados", "running"}
_TOTAL = {"total", "tot", "sum"}
_FILLER = "num number n no of count counts reported confirmed covid 19 covid19 results lab true"
_QUALIFIERS = _DAILY | _CUMULATIVE | _TOTAL | set(_FILLER.split())


@dataclass(frozen=True)
class Column:
    """A stream's column. `cumulative` is what its name or layout says; `sure` rules out doubt."""

    position: int
    name: str
    cumulative: bool | None = None
    sure: bool = False


def by_name(table: Table, position: int) -> Column:
    name = table.names[position]
    parts = set(words(name))
    if parts & _CUMULATIVE or parts & _DAILY:
        return Column(position, name, bool(parts & _CUMULATIVE), sure=True)
    return Column(position, name, True if parts & _TOTAL else None)


def date_column(table: Table) -> int:
    if (plain := table.find(["date"])) is not None:
        return plain
    rows = range(min(len(table.lines), 20))
    every = range(len(table.names))
    dated = [
        c for c in every if 2 * sum(bool(readings(table.text(r, c))) for r in rows) > len(rows)
    ]
    found = dated or [c for c in every if _DATE & set(words(table.names[c]))]
    if len(found) > 1:
        found = [c for c in found if {"end", "ending"} & set(words(table.names[c]))] or found
    if len(found) != 1:
        raise _undecided(table, "date", found)
    return found[0]


def code_columns(table: Table) -> list[int]:
    return [column for name in CODES if (column := table.find([name])) is not None]


def region_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of names, from small units to large, and the columns of codes."""
    levels = [column for names in _LEVELS if (column := table.find(names)) is not None]
    codes = code_columns(table)
    return (levels, codes) if levels else (codes[:1], codes[1:])


def stream_columns(
    table: Table, chosen: Mapping[str, int], taken: set[int], cumulative: bool | None
) -> dict[str, Column]:
    """A column for each stream that the table has. The user's choices come first."""
    streams = {role: by_name(table, chosen[role]) for role in STREAMS if role in chosen}
    free = [c for c in range(len(table.names)) if c not in taken and c not in chosen.values()]
    for role in STREAMS:
        found = [by_name(table, c) for c in free if _plays(table.names[c], role)]
        # Only "true infections" is a known truth: people also call reported cases infections.
        found = [c for c in found if role != "infections" or "cases" in streams]
        if found and role not in streams:
            streams[role] = _one_of(table, role, found, cumulative)
    left = [c for c in free if all(c != column.position for column in streams.values())]
    if "cases" not in streams:
        rows = range(min(len(table.lines), 20))
        left = [
            c for c in left if table.names[c] and any(is_number(table.cell(r, c)) for r in rows)
        ]
        if len(left) != 1 or _names_another_stream(table.names[left[0]]):
            raise _undecided(table, "cases", [])
        streams["cases"] = by_name(table, left[0])
        if set(words(table.names[left[0]])) - _QUALIFIERS - {"value"}:
            table.notes.append(f"Read {listing([table.names[left[0]]])} as the cases.")
    for role in ("deaths", "tests"):
        unused = [table.names[c] for c in left if set(words(table.names[c])) & _nouns(role)]
        if unused and role not in streams:
            table.notes.append(f"Left out {listing(unused, 3)}. To use it: --column {role}=NAME.")
    return streams


def _nouns(role: str) -> set[str]:
    return set(_NOUNS[role].split())


def _names_another_stream(name: str) -> bool:
    return bool(
        set(words(name)) & (_nouns("deaths") | _nouns("tests") | {"rate", "per", "percent"})
    )


def _plays(name: str, role: str) -> bool:
    parts = set(words(name))
    if len(parts) == 1:  # NEWCASES
        (word,) = parts
        parts = next(({q, word[len(q) :]} for q in ("new", "total") if word.startswith(q)), parts)
    return bool(parts & _nouns(role)) and parts <= _nouns(role) | _QUALIFIERS


def _one_of(table: Table, role: str, found: list[Column], cumulative: bool | None) -> Column:
    """Of daily and cumulative columns side by side, the daily one unless the user says."""
    fitting = [column for column in found if bool(column.cumulative) == bool(cumulative)] or found
    if len(fitting) > 1:
        fitting = [column for column in fitting if column.sure] or fitting
    if len(fitting) > 1:
        fitting = [column for column in fitting if words(column.name) == [role]] or fitting
    if len({column.name for column in fitting}) > 1:
        raise _undecided(table, role, [column.position for column in fitting])
    column = fitting[0]
    table.named(column.name)
    if column.cumulative is None and any(other.cumulative for other in found):
        return Column(column.position, column.name, cumulative=False)
    return column


def _undecided(table: Table, role: str, found: list[int]) -> InputError:
    names = listing([table.names[column] for column in found] or table.names, 15)
    return InputError(
        f"Cannot tell which column of {table.label} holds the {role}: {names}. "
        f"Give --column {role}=NAME."
    )
