"""A trained formula with its estimates: reading it, applying it, saving it and loading it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mdl_jax import storage
from mdl_jax.data import Surveillance
from mdl_jax.errors import InputError
from mdl_jax.formula.ensemble import Ensemble, Formula
from mdl_jax.formula.regions import Data, for_each
from mdl_jax.formula.series import Series
from mdl_jax.formula.summary import describe, estimate_warnings
from mdl_jax.formula.table import daily_table, with_cumulative
from mdl_jax.version import FORMAT_VERSION

FORMULAS = "formula.json"
INFECTIONS = "infections.csv"


@dataclass(frozen=True, eq=False)
class RegionResult:
    """One region's part of a fit. `about` is its entry in the summary."""

    ensemble: Ensemble
    days: pd.DataFrame
    about: dict[str, Any]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class FormulaFit:
    """The result of `fit_formula`. `ensembles` has one entry for each region."""

    ensembles: tuple[Ensemble, ...] = field(repr=False)
    _days: pd.DataFrame = field(repr=False)
    _summary_json: str = field(repr=False)

    def __repr__(self) -> str:
        formulas = "; ".join(f"{each.region}: {each.representative}" for each in self.ensembles)
        return f"FormulaFit({formulas})"

    @property
    def formula(self) -> Formula:
        """The median predictive model of the only region."""
        if len(self.ensembles) > 1:
            raise InputError("This fit has several regions. Use fit.ensembles[i].representative.")
        return self.ensembles[0].representative

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary()["warnings"])

    def to_frame(self) -> pd.DataFrame:
        """The table of infections.csv: one row for each region and day."""
        return self._days.copy()

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return json.loads(self._summary_json)

    def apply(self, data: Data) -> FormulaFit:
        """Estimate infections from new cases and tests, with no deaths and no training.

        Regions are matched by name. A fit of one region applies to any, with a warning.
        """
        summary = self.summary()
        trained = {
            ensemble.region: (ensemble, about)
            for ensemble, about in zip(self.ensembles, summary["regions"], strict=True)
        }
        results, skipped = for_each(data, lambda region: _applied(trained, region))
        return assemble(results, skipped, summary["settings"], summary["seed"])

    def save(self, folder: str | Path) -> None:
        """Write summary.json, infections.csv and formula.json: all of them, or none."""
        with storage.staged(folder) as scratch:
            self.write(scratch)

    def write(self, scratch: Path) -> None:
        """Write the files into a folder from `storage.staged`, to which the caller adds more."""
        ensembles = [ensemble.to_dict() for ensemble in self.ensembles]
        content = {"format_version": FORMAT_VERSION, "ensembles": ensembles}
        compact = json.dumps(content, default=str, ensure_ascii=False, allow_nan=False)
        (scratch / FORMULAS).write_text(compact + "\n", encoding="utf-8")
        storage.write_csv(scratch / INFECTIONS, self._days)
        (scratch / storage.SUMMARY).write_text(self._summary_json, encoding="utf-8")


def _applied(
    trained: dict[str, tuple[Ensemble, dict[str, Any]]], data: Surveillance
) -> RegionResult:
    if data.region not in trained and len(trained) > 1:
        raise InputError(
            f"The saved formula has no parameters for {data.region}. "
            f"Choose --region from {', '.join(trained)}, or train again."
        )
    ensemble, before = trained.get(data.region) or next(iter(trained.values()))
    series = Series.of(data, ensemble.smoothing)
    days = with_cumulative(daily_table(ensemble, series), ensemble, series)
    about = describe(ensemble, days, series.population)
    about |= {key: before[key] for key in ("trained_on", "truth", "rests_on", "diagnostics")}
    warnings = [*data.warnings, *estimate_warnings(about)]
    if about["trained_on"] != data.region:
        warnings.append(
            f"The formula was trained on {about['trained_on']}, and its parameters "
            f"may not hold for {data.region}."
        )
    renamed = replace(ensemble, region=data.region)
    return RegionResult(renamed, days, about, warnings)


def assemble(
    results: Sequence[RegionResult],
    skipped: dict[str, str],
    settings: dict[str, Any],
    seed: int,
    warnings: Sequence[str] = (),
) -> FormulaFit:
    """Join regions into one fit. A lone region's entries are also at the summary's top level."""
    alone = len(results) == 1
    messages = [*warnings, *(f"{name} was left out: {why}" for name, why in skipped.items())]
    for result in results:
        prefix = "" if alone else f"{result.ensemble.region}: "
        messages += [prefix + warning for warning in result.warnings]
    summary = {
        "format_version": FORMAT_VERSION,
        "method": "formula",
        "model": "I = C * T**n(T, C)",
        **(results[0].about if alone else {"region": f"{len(results)} regions"}),
        "regions": [result.about for result in results],
        "skipped": skipped,
        "warnings": messages,
        "settings": settings,
        "seed": seed,
        "versions": storage.versions(),
    }
    return FormulaFit(
        tuple(result.ensemble for result in results),
        pd.concat([result.days for result in results], ignore_index=True),
        storage.to_json(summary),
    )


def load(folder: str | Path) -> FormulaFit:
    """The fit that `FormulaFit.save` or `mdl-jax formula` wrote. Nothing in it is run as code."""
    folder = Path(folder)
    summary = storage.read_summary(folder)
    if summary.get("method") != "formula":
        raise InputError(f"{folder} holds no formula. Give a folder that mdl-jax formula wrote.")
    path = folder / FORMULAS
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        ensembles = tuple(map(Ensemble.from_dict, saved["ensembles"]))
        if [each.region for each in ensembles] != [each["region"] for each in summary["regions"]]:
            raise ValueError("its regions are not those of the summary")
        path = folder / INFECTIONS
        days = _read_days(path, [ensemble.region for ensemble in ensembles])
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise InputError(f"{path} cannot be read ({cause}). Train the formula again.") from error
    return FormulaFit(ensembles, days, storage.to_json(summary))


def _read_days(path: Path, regions: list[str]) -> pd.DataFrame:
    days = pd.read_csv(path, converters={"region": str}, keep_default_na=False, na_values=[""])
    whole = [name for name, dtype in days.dtypes.items() if dtype.kind == "i"]
    return days.astype(dict.fromkeys(whole, float)).assign(
        region=days["region"].map({storage.as_text(region): region for region in regions}),
        date=pd.to_datetime(days["date"], format="%Y-%m-%d").astype("datetime64[s]"),
    )
