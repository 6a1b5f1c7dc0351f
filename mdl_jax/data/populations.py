"""A region's population: a number, a table of names and populations, or the input's column."""

from __future__ import annotations

import math
from collections import defaultdict
from numbers import Real
from pathlib import Path

import numpy as np

from mdl_jax.data import roles
from mdl_jax.data.formats import Source, read_table
from mdl_jax.data.layouts import Panel
from mdl_jax.data.numerals import both_ways, is_number
from mdl_jax.data.regions import Region, key
from mdl_jax.data.table import Dialect
from mdl_jax.data.text import listing, quoted, words
from mdl_jax.errors import InputError


class PopulationTable:
    """Populations by name or code, from a table such as the US Census Bureau's."""

    def __init__(self, source: Source) -> None:
        table = read_table(source, Dialect())
        self.label = table.label
        self.is_us_census = table.find(["sumlev"]) is not None
        column = table.find(roles.POPULATION)
        if column is None:
            names = ["".join(words(name)) for name in table.names]
            found = [c for c, n in enumerate(names) if n.startswith(("population", "popestimate"))]
            if len(found) != 1:
                raise InputError(
                    f"Cannot tell which column of {table.label} holds the population: "
                    f"{listing(table.names)}. Name that column population."
                )
            column = found[0]
        codes = roles.code_columns(table)
        levels = [c for c in roles.region_columns(table)[0] if c not in codes]
        for name in ("stname", "ctyname", "name"):
            levels = [c for c in [table.find([name])] if c is not None] + levels
        self._sizes: dict[str, set[float]] = defaultdict(set)
        for row, size in enumerate(table.numbers(column)):
            # The Census Bureau's REGION and STATE are numbers of its own, not names.
            parts = [text for c in levels if (text := table.text(row, c)) and not is_number(text)]
            names = [" ".join(parts), *(table.text(row, c) for c in codes)]
            for name in filter(None, names if parts else [*names, table.text(row, 0)]):
                if 0 < size < math.inf:
                    self._sizes[key(name)].add(float(size))

    def of(self, region: Region) -> float | None:
        """By the full name if the table has it, and otherwise by a code or another spelling."""
        # A county's bare name is no key here: "Washington, Oregon" is not Washington.
        short = key(region.name.split(",")[0])
        vague = {short, f"{short} county", f"{short} parish"} if "," in region.name else set()
        sizes = self._sizes.get(key(region.name)) or {
            size for name in region.keys - vague for size in self._sizes.get(name, ())
        }
        if len(sizes) > 1:
            raise InputError(f"{self.label} has several populations for {region.name}. Keep one.")
        return min(sizes, default=None)


def as_population(value: float | Source) -> float | PopulationTable:
    """What `--population` gave: a number of people, or a table."""
    if isinstance(value, str) and is_number(value):
        # People come whole, so 850.000 and 850,000 are both 850 thousand.
        value = max(way for way in both_ways(value) if math.isfinite(way))
    if isinstance(value, Real | float):
        if not 10 <= float(value) < 1e11:
            raise InputError(f"--population {value:g} is not a number of people. Write it in full.")
        return float(value)
    if isinstance(value, str) and not Path(value).expanduser().exists():
        raise InputError(
            f"--population {quoted(value)} is neither a number nor a file. "
            "Write it in full, as 5639632."
        )
    return PopulationTable(value)


def from_column(panel: Panel, region: Region, last_day: int) -> float | None:
    """The sum of each place's latest population, or None if any place has none."""
    if panel.population is None:
        return None
    total = 0.0
    for place in region.members:
        series = panel.population.of(place)
        known = np.flatnonzero(~np.isnan(series.values) & (series.days <= last_day))
        if not known.size:
            return None
        if not 0 <= series.values[known[-1]] < math.inf:
            raise InputError(
                f"{series.describe(known[-1])} is not a population. Give --population."
            )
        total += float(series.values[known[-1]])
    return total or None
