"""The regions of a table, and finding the one that a user means."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from mdl_jax.data.states import STATE_SPELLINGS
from mdl_jax.data.text import fold, listing, quoted
from mdl_jax.errors import InputError

_WHOLE = ("", "all", "total")


def key(name: object) -> str:
    """The form in which names and codes are compared. 01001 and 1001.0 are one FIPS code."""
    code = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", str(name).strip())
    return code[1] if code else fold(str(name))


@dataclass(frozen=True)
class Place:
    """The smallest unit of a table. `levels` runs from small to large, as (county, state)."""

    levels: tuple[str, ...]
    codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Region:
    """One or more places, by position in the table, and every key that names them."""

    name: str
    members: tuple[int, ...]
    keys: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Atlas:
    """A table's places, and the larger regions that they make up.

    A row with a country and no province is usually the whole country. With `blank_is_rest`,
    as in JHU's tables, it is what the provinces leave over.
    """

    label: str
    places: Sequence[Place]
    blank_is_rest: bool = False
    list_parents: bool = False

    @cached_property
    def _in_us(self) -> bool:
        tops = {fold(level) for place in self.places for level in place.levels[-1:]}
        return len(tops & STATE_SPELLINGS.keys()) > 0.7 * len(tops)

    def _region(self, levels: Sequence[str], members: list[int], codes: Sequence[str]) -> Region:
        parts = [level for level in levels if level] or ["(blank)"]
        first, rest = key(parts[0]), fold(" ".join(parts[1:]))
        keys = {key(code) for code in codes if code} | {first, key(", ".join(parts))}
        if self._in_us and rest:
            states = STATE_SPELLINGS.get(rest, (rest,))
            for name in (first, f"{first} county", f"{first} parish"):
                keys |= {name, *(f"{name} {state}" for state in states)}
        elif self._in_us:
            keys |= {*STATE_SPELLINGS.get(first, ()), f"{first} state", f"{first} us"}
        elif len(parts) == 1 and ", " in parts[0]:  # "Korea, South"
            keys.add(fold(" ".join(reversed(parts[0].split(", ")))))
        return Region(", ".join(parts), tuple(members), frozenset(keys))

    @cached_property
    def _regions(self) -> tuple[list[Region], list[Region]]:
        families: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for index, place in enumerate(self.places):
            for depth in range(1, len(place.levels)):
                if place.levels[depth]:
                    families[place.levels[depth:]].append(index)
        places = []
        for index, place in enumerate(self.places):
            levels = place.levels
            if len(levels) > 1 and fold(levels[0]) in _WHOLE:
                if not self.blank_is_rest:
                    levels = levels[1:]
                    families.pop(levels, None)
                elif len(families.get(levels[1:], ())) > 1:
                    levels = ("Mainland", *levels[1:])
            places.append(self._region(levels, [index], place.codes))
        parents = [self._region(levels, members, ()) for levels, members in families.items()]
        return places, parents

    def every(self) -> list[Region]:
        """The regions of a batch, in the table's order."""
        return self._regions[self.list_parents]

    @cached_property
    def _index(self) -> dict[str, dict[tuple[int, ...], Region]]:
        index: dict[str, dict[tuple[int, ...], Region]] = defaultdict(dict)
        for region in (*self._regions[0], *self._regions[1]):
            for name in region.keys:
                index[name].setdefault(region.members, region)
        return dict(index)

    def find(self, name: object) -> Region:
        if not self.places[0].levels:
            return Region(str(name), (0,), frozenset({key(name)}))
        found = list(self._index.get(key(name), {}).values())
        exact = [region for region in found if key(region.name) == key(name)]
        if len(exact) == 1 and not self._in_us:  # "Washington" is a state, and 30 counties
            return exact[0]
        if len(found) == 1:
            return found[0]
        if found:
            names = [f"{r.name} state" if r in exact and self._in_us else r.name for r in found]
            names.sort(key=lambda name: ("," in name, name))
            raise InputError(
                f"{quoted(name)} names {len(found)} regions in {self.label}: {listing(names, 40)}. "
                "Give one of these, or its code, as --region."
            )
        close = get_close_matches(key(name), self._index, n=5, cutoff=0.75)
        close += [known for known in self._index if f" {key(name)} " in f" {known} "][:5]
        names = list(dict.fromkeys(r.name for k in close for r in self._index[k].values()))
        hint = f"Did you mean {listing(names, 5)}?" if names else f"It has {self._some()}."
        raise InputError(f"{self.label} has no region {quoted(name)}. {hint}")

    def choose(self, names: Sequence[object]) -> Region:
        """The sum of the named regions, or the only region there is."""
        if not names:
            if len(self.every()) > 1:
                raise InputError(
                    f"{self.label} has {len(self.every()):,} regions: {self._some()}. "
                    "Choose with --region NAME, repeated to sum several."
                )
            return self.every()[0] if self.places[0].levels else Region("", (0,))
        regions = [self.find(name) for name in names]
        if len(regions) == 1:
            return regions[0]
        members = [member for region in regions for member in region.members]
        if len(set(members)) < len(members):
            raise InputError(
                f"The regions {listing(map(str, names))} overlap in {self.label}, and their sum "
                "would count cases twice. Give each --region once."
            )
        name = " + ".join(region.name for region in regions)
        return Region(name, tuple(members), frozenset({key(name)}))

    def own_keys(self, region: Region) -> set[str]:
        """The keys by which another file may name this region: none that others here share."""
        return {key(region.name), *(k for k in region.keys if len(self._index.get(k, ())) <= 1)}

    def _some(self) -> str:
        return listing(region.name for region in self.every())
