"""The constants of a disease: a named, sourced preset that a TOML file can override."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mdl_jax.data import as_date, as_share, read_toml
from mdl_jax.errors import InputError

_EARLY_FALL_DAYS = 21.0
_Z_90 = 1.6449
_STATED_VALUE_SPREAD = 0.15
"""Even a fatality ratio measured on the spot is rarely known to better than a quarter."""

_SHARES = ("fatality_ratio", "reported_rate")
_DATES = ("valid_from", "valid_to", "early_until")
_NOT_KEYS = ("model_constants", "fatality_is_stated")
_HIGHEST_PLAIN_IFR = 0.1


@dataclass(frozen=True)
class Disease:
    """The defaults are `covid-2020`: COVID-19 before vaccines and variants.

    Each `_spread` is the standard deviation of a logarithm.
    """

    name: str = "covid-2020"
    valid_from: date = date(2019, 12, 1)
    valid_to: date = date(2021, 1, 31)

    fatality_ratio: float = 0.005
    early_fatality_factor: float = 2.3
    """Deaths per infection: 0.50%, and 2.3 times that in March (covidestim)."""
    fatality_spread: float = 0.61
    """Learnt from US serosurveys. Populations differ, above all in age."""
    early_until: date = date(2020, 5, 1)
    """Ours: the middle of both early factors' return to 1, which takes about three months."""
    fatality_is_stated: bool = False
    """The ratio came from `with_ifr`, so a run that cannot use it says so."""

    death_delay_mean: float = 18.1
    death_delay_median: float = 16.8
    """Days from a case to its death: the lognormal that docs/formula.md uses too."""

    reported_rate: float = 0.25
    early_reported_factor: float = 0.44
    """The prior's centre. In the US it rose from 11% to 25% over 2020 (Pei et al. 2021)."""
    reported_odds_spread: float = 0.9
    """Ours: around 25%, it allows 7% to 59% at 90%."""

    test_exponent: float = 0.5
    """The reported rate grows as this power of tests per head (Chiu and Ndeffo-Mbah 2021)."""
    test_constant: float = 10.0
    """The factor of that law, for daily tests per head. Learnt from US serosurveys."""
    test_spread: float = 0.44
    """The law's error, learnt from the same surveys."""

    model_constants: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Changes to a model's periods and rates, by the model's name."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, float) and not 0 < value < (1 if name in _SHARES else math.inf):
                limit = " and below 100%" if name in _SHARES else ""
                raise InputError(f"{name} is {value:g}. Give a value above 0{limit}.")
        if not self.death_delay_median < self.death_delay_mean <= 60:
            raise InputError(
                "death_delay_median must be below death_delay_mean, and that at most 60 days. "
                "Set both."
            )

    @classmethod
    def find(cls, preset: str | Path) -> Disease:
        """`covid-2020`, or a TOML file whose keys override it."""
        if str(preset) == cls.name:
            return cls()
        if not Path(preset).is_file():
            raise InputError(f"There is no preset {preset}. Give {cls.name} or a TOML file.")
        table = read_toml(preset)
        changes: dict[str, Any] = {"name": Path(preset).stem, "model_constants": {}}
        if "fatality_ratio" in table:
            changes["early_fatality_factor"] = 1.0
        if "reported_rate" in table:
            changes["early_reported_factor"] = 1.0
        for key, value in table.items():
            if isinstance(value, dict):
                constants = {name: _number(item, f"{key}.{name}") for name, item in value.items()}
                changes["model_constants"][key] = constants
            else:
                changes[key] = _parsed(key, value, preset)
        return cls(**changes)

    def with_ifr(self, ifr: float | str | Sequence[float | str]) -> Disease:
        """Set the fatality ratio on all dates: a value, or a range that is read as 90% limits."""
        if isinstance(ifr, str):
            ifr = _split_range(ifr)
        ends = [_ifr(end, "--ifr") for end in (ifr if isinstance(ifr, Sequence) else [ifr])]
        if len(ends) not in (1, 2) or min(ends) <= 0 or ends != sorted(set(ends)):
            raise InputError("--ifr needs a positive value or a rising range, such as 0.5%-1%.")
        spread = math.log(ends[-1] / ends[0]) / (2 * _Z_90) or _STATED_VALUE_SPREAD
        centre = math.sqrt(ends[0] * ends[-1])
        return dataclasses.replace(
            self,
            fatality_ratio=centre,
            fatality_spread=spread,
            early_fatality_factor=1.0,
            fatality_is_stated=True,
        )

    def fatality_shape(self, days: NDArray[Any]) -> NDArray[np.float64]:
        """The factor on the fatality ratio of those reported on each day, given as an ordinal."""
        return 1 + (self.early_fatality_factor - 1) * self._earliness(days)

    def reporting_shape(self, days: NDArray[Any]) -> NDArray[np.float64]:
        """The factor on the reported rate, both the prior's and the one that tests imply."""
        return 1 + (self.early_reported_factor - 1) * self._earliness(days)

    def _earliness(self, days: NDArray[Any]) -> NDArray[np.float64]:
        return special.ndtr((self.early_until.toordinal() - days) / _EARLY_FALL_DAYS)

    def date_warnings(self, start: date, end: date) -> list[str]:
        if self.valid_from <= start and end <= self.valid_to:
            return []
        return [
            f"The data run from {start} to {end}, but the preset {self.name} describes "
            f"{self.valid_from} to {self.valid_to}. Its fatality ratio, delays and lasting "
            "immunity may not apply: give --ifr or --preset, or cut with --start and --end."
        ]


def _split_range(text: str) -> list[str]:
    ends = re.split(r"(?<![eE])-|–|:|\.\.|,(?=\s|\d*\.)|(?<=%),", text)
    if ends[-1].strip().endswith("%"):
        return [end if "%" in end else f"{end}%" for end in ends]
    return ends


def _ifr(value: object, name: str) -> float:
    return as_share(value, name, at_most=_HIGHEST_PLAIN_IFR)


def _number(value: object, key: str) -> float:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise InputError(f"{key} is {value!r}. Write a positive number, such as 2.9.")
    return float(value)


def _parsed(key: str, value: Any, path: str | Path) -> Any:
    known = [item.name for item in dataclasses.fields(Disease) if item.name not in _NOT_KEYS]
    if key not in known:
        closest = difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
        raise InputError(f"{path} has the unknown key {key!r}. Did you mean {closest}?")
    if key == "name":
        return str(value)
    if key in _DATES:
        return as_date(value, key)
    if key in _SHARES:
        return _ifr(value, key) if key == "fatality_ratio" else as_share(value, key)
    return _number(value, key)
