"""A run's folder, in format version 1. Reading one never runs code or unpickles."""

from __future__ import annotations

import dataclasses
import json
import zipfile
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mdl_jax import storage
from mdl_jax.calibration.posterior import Posterior
from mdl_jax.data import Counts, Surveillance, Survey
from mdl_jax.errors import InputError
from mdl_jax.models import Model, Solver
from mdl_jax.models.registry import rebuild_model, with_constants
from mdl_jax.results.forecast import Forecast
from mdl_jax.results.paths import Outlook, Paths
from mdl_jax.results.scenarios import ScenarioResults

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate

METHODS = ("evidence", "mdl", "base")
_ARRAYS = "draws.npz"
_STREAMS = ("cases", "deaths", "tests", "infections")
_OPTIONAL_FILES = (
    "forecast.csv",
    "hubverse.csv",
    "report.html",
    "scenarios.csv",
    "scenarios_daily.csv",
    "survey_fit.csv",
    "symptom_fit.csv",
)


def write(fit: Estimate, path: str | Path, page: str | None) -> None:
    tables = {"infections": fit.to_frame(), "cost_profile": fit.cost_profile}
    if fit.projection:
        tables |= {"forecast": fit.projection.to_frame(), "hubverse": fit.projection.to_hubverse()}
    if fit.scenario_results:
        results = fit.scenario_results
        tables |= {"scenarios": results.table, "scenarios_daily": results.daily}
    if fit.data.surveys:
        tables["survey_fit"] = fit.against_surveys()
    if fit.symptoms is not None:
        tables["symptom_fit"] = fit.symptoms
    with storage.staged(path, outdated=_OPTIONAL_FILES) as scratch:
        storage.write_json(scratch / storage.SUMMARY, fit.summary())
        for name, table in tables.items():
            storage.write_csv(scratch / f"{name}.csv", table)
        np.savez(scratch / _ARRAYS, allow_pickle=False, **_arrays(fit))
        fit.posterior.write(scratch / "posterior.nc")
        if page is not None:
            (scratch / "report.html").write_text(page, encoding="utf-8")


def _arrays(fit: Estimate) -> dict[str, Any]:
    """Everything that the summary lacks, under keys of the form `group/name`."""
    data = fit.data
    about = {
        f.name: getattr(data, f.name) for f in dataclasses.fields(data) if f.name not in _STREAMS
    }
    about["surveys"] = [dataclasses.asdict(survey) for survey in data.surveys]
    groups: dict[str, Any] = {
        "run": {"data": storage.to_json(about), "infected_before": fit.infected_before},
        "paths": fit.paths._asdict(),
        "outlook": fit.outlook._asdict(),
        "cost_profile": fit.cost_profile,
        "symptoms": fit.symptoms,
    }
    groups |= {name: vars(counts) for name in _STREAMS if (counts := getattr(data, name))}
    if ahead := fit.projection:
        groups["forecast_paths"] = ahead.paths._asdict()
        groups["forecast"] = {"cases": ahead.cases, "deaths": ahead.deaths}
    if results := fit.scenario_results:
        groups |= {"scenarios": results.table, "scenarios_daily": results.daily}

    def plain(values: Any) -> Any:
        array = np.asarray(values)
        return array.astype(str) if array.dtype == object else array

    return {
        f"{group}/{name}": plain(values)
        for group, members in groups.items()
        if members is not None
        for name, values in members.items()
        if values is not None
    }


def read(path: str | Path, model: Model | None) -> dict[str, Any]:
    """The fields of the Estimate that was saved in `path`."""
    path = Path(path)
    summary = storage.read_summary(path)
    if summary.get("method") not in METHODS or "total_infections" not in summary:
        raise InputError(
            f"{path} does not hold the estimate of one region. "
            "Give a folder that `estimate` or `demo` wrote without --all-regions."
        )
    try:
        groups: dict[str, dict[str, Any]] = {}
        with np.load(path / _ARRAYS, allow_pickle=False) as arrays:
            for key in arrays.files:
                group, name = key.split("/")
                groups.setdefault(group, {})[name] = arrays[key]
        return _fields(summary, groups, Posterior.read(path / "posterior.nc"), model)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The run in {path} is incomplete or damaged ({type(error).__name__}: {error}). "
            "Run the command again."
        ) from error


def _fields(
    summary: dict[str, Any], groups: dict[str, Any], posterior: Posterior, model: Model | None
) -> dict[str, Any]:
    data, paths, settings = _surveillance(groups), Paths(**groups["paths"]), summary["settings"]
    frames = {
        name: pd.DataFrame(groups[name])
        for name in ("cost_profile", "symptoms", "scenarios", "scenarios_daily")
        if name in groups
    }
    fields = {name: summary[name] for name in ("method", "periods", "diagnostics", "basis", "seed")}
    if counts := groups.get("forecast"):
        future = Paths(**groups["forecast_paths"])
        fields["projection"] = Forecast(
            data, future, counts["cases"], counts.get("deaths"), paths.total[:, -6:]
        )
    if "scenarios" in frames:
        fields["scenario_results"] = ScenarioResults(frames["scenarios"], frames["scenarios_daily"])
    return fields | {
        "data": data,
        "paths": paths,
        "outlook": Outlook(**groups["outlook"]),
        "infected_before": groups["run"]["infected_before"],
        "posterior": posterior,
        "cost_profile": frames["cost_profile"],
        "symptoms": frames.get("symptoms"),
        "warnings": tuple(summary["warnings"]),
        "model": _model(settings["model"], model),
        "solver": Solver.named(settings["solver"]),
        "settings": settings,
        "versions": summary["versions"],
        "command": summary["command"],
    }


def _model(saved: dict[str, Any], given: Model | None) -> Model | None:
    if given is None or saved["built_in"]:
        return rebuild_model(saved)
    if given.name != saved["name"]:
        raise InputError(f"The run used the model {saved['name']}, not {given.name}. Give that.")
    numbers = {k: v for k, v in saved["constants"].items() if isinstance(v, int | float)}
    return with_constants(given, numbers)


def _surveillance(groups: dict[str, Any]) -> Surveillance:
    about = json.loads(str(groups["run"]["data"]))
    about["start"] = date.fromisoformat(about["start"])
    about["surveys"] = [
        Survey(**survey | {"date": date.fromisoformat(survey["date"])})
        for survey in about["surveys"]
    ]
    for name in set(_STREAMS) & set(groups):
        counts = groups[name]
        about[name] = Counts(counts["values"], counts["spans"], tuple(counts["backlogs"].tolist()))
    tupled: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in about.items()}
    return Surveillance(**tupled)
