"""Isolation scenarios: who is isolated, how well, from when, and the infections averted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax.data import as_date, as_share, read_toml
from mdl_jax.errors import InputError
from mdl_jax.models import Model
from mdl_jax.results.paths import Interval, Outlook, Paths

NO_INTERVENTION = "no intervention"


@dataclass(frozen=True)
class Scenario:
    """From `start`, a share of each compartment in `isolate` loses `effect` of its infectiousness.

    Beside the model's compartments, `isolate` takes the groups `reported`, `symptomatic` and
    `silent` (infectious without symptoms). With no `start` it begins after the last observed day.
    """

    name: str
    isolate: Mapping[str, float]
    effect: float = 0.5
    start: date | None = None

    def __post_init__(self) -> None:
        if not all(0 <= share <= 1 for share in (self.effect, *self.isolate.values())):
            raise InputError(f"The scenario {self.name!r} needs shares and an effect from 0 to 1.")

    def infectiousness(
        self, model: Model, outlook: Outlook, dates: NDArray[np.datetime64]
    ) -> dict[str, NDArray[np.float64]]:
        """The factor on each isolated compartment, with axes (row, day)."""
        start = dates[0] if self.start is None else np.datetime64(self.start)
        if not dates[0] <= start <= dates[-1]:
            raise InputError(
                f"The scenario {self.name!r} starts on {start}, outside the projection from "
                f"{dates[0]} to {dates[-1]}. Move its start, or raise --days."
            )
        theta = dict(zip(model.priors(), outlook.theta.T, strict=True))
        groups = {name: {name: 1.0} for name in model.compartments[1:]} | {
            "reported": model.isolating_reported(outlook.reported_share, theta),
            "symptomatic": dict.fromkeys(model.symptomatic, 1.0),
            "silent": dict.fromkeys(model.silent, 1.0),
        }
        isolated: dict[str, Any] = {}
        for group, share in self.isolate.items():
            if not groups.get(group):
                known = ", ".join(name for name, members in groups.items() if members)
                raise InputError(f"The model {model.name} cannot isolate {group!r}. Use: {known}.")
            for name, part in groups[group].items():
                isolated[name] = np.maximum(isolated.get(name, 0.0), share * np.asarray(part))
        return {
            name: 1 - self.effect * np.reshape(share, (-1, 1)) * (dates >= start)
            for name, share in isolated.items()
        }


def paper_scenarios(model: Model, remaining: Sequence[float] = (0.5,)) -> list[Scenario]:
    """The MDLInfer paper's five, for each share of infectiousness that isolation leaves.

    In a model without symptomatic compartments, the reported stand for the symptomatic.
    """
    ill = "symptomatic" if model.symptomatic else "reported"
    plans = {f"isolate {group}": {group: 1.0} for group in ("reported", ill)}
    for share in (0.25, 0.5, 0.75) if model.silent else ():
        plans[f"isolate {ill} and {share:.0%} of silent"] = {ill: 1.0, "silent": share}
    return [
        Scenario(name if len(remaining) == 1 else f"{name} (to {left:.0%})", isolate, 1 - left)
        for left in remaining
        for name, isolate in plans.items()
    ]


def read_scenarios(path: str | Path) -> list[Scenario]:
    """`[[scenario]]` tables with `name`, `compartments`, `share`, `effect` and `start`."""
    tables = read_toml(path).get("scenario")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path} has no [[scenario]] table. See docs/forecasts.md.")
    scenarios = []
    for number, table in enumerate(tables, start=1):
        name = str(table.get("name", f"scenario {number}"))
        unknown = set(table) - {"name", "compartments", "share", "effect", "start"}
        compartments = table.get("compartments")
        if unknown or not compartments or not isinstance(compartments, list | str):
            raise InputError(
                f"The scenario {name!r} in {path} needs a list of compartments, and may have only "
                "name, share, effect and start besides."
            )
        share = as_share(table.get("share", 1.0), "share")
        members = [compartments] if isinstance(compartments, str) else map(str, compartments)
        start = as_date(table["start"], "start") if "start" in table else None
        effect = as_share(table.get("effect", 0.5), "effect")
        scenarios.append(Scenario(name, dict.fromkeys(members, share), effect, start))
    return scenarios


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResults:
    """`table` has a row for each scenario, and `daily` one for each scenario and day."""

    table: pd.DataFrame
    daily: pd.DataFrame

    @classmethod
    def of(cls, paths: Mapping[str, Paths], dates: NDArray[np.datetime64]) -> ScenarioResults:
        """Each draw is compared with itself under no intervention, on the same transmission."""

        def limits(name: str, values: NDArray[np.float64]) -> dict[str, Any]:
            names = name, f"{name}_lower", f"{name}_upper"
            return dict(zip(names, Interval.of(values), strict=True))

        untouched = paths[NO_INTERVENTION].total.sum(axis=1)
        rows, days = [], []
        for name, path in paths.items():
            infections = path.total.sum(axis=1)
            averted = untouched - infections
            rows.append(
                {"scenario": name}
                | limits("infections", infections)
                | limits("averted", averted)
                | limits("averted_share", averted / np.maximum(untouched, 1e-300))
                | limits("final_rt", path.rt[:, -1])
            )
            curves = limits("reported", path.reported) | limits("total", path.total)
            days.append(pd.DataFrame({"scenario": name, "date": dates} | curves))
        return cls(pd.DataFrame(rows), pd.concat(days, ignore_index=True))
