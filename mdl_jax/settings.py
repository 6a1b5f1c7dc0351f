"""The choices of one estimate, checked once and apart from any data."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from mdl_jax.calibration.calibrators import Calibrator, Mode, Nuts, NutsGrid
from mdl_jax.calibration.filter import NEEDS_COUNTS, Filter
from mdl_jax.data import Surveillance, as_date
from mdl_jax.disease import Disease
from mdl_jax.errors import InputError
from mdl_jax.mdl.conventions import CONVENTIONS, Conventions
from mdl_jax.mdl.infer import RULES
from mdl_jax.models import Model, SeirHd, Solver
from mdl_jax.models.registry import (
    BUILT_IN,
    check_model,
    describe_model,
    find_model,
    with_constants,
)
from mdl_jax.results.estimate import check_horizon
from mdl_jax.results.folder import METHODS
from mdl_jax.storage import to_json

CALIBRATORS: Mapping[str, type[Calibrator]] = {
    kind.name: kind for kind in (Nuts, Mode, NutsGrid, Filter)
}

STAGES: Mapping[str, tuple[str, ...]] = {
    "both": ("gradient", "nelder-mead"),
    "gradient": ("gradient",),
    "nelder-mead": ("nelder-mead",),
    "none": (),
}


@dataclass(frozen=True)
class Settings:
    """The options of `mdl_jax.estimate`, which documents them, with every name resolved."""

    method: str
    model: Model
    calibrator: Calibrator
    solver: Solver
    disease: Disease
    conventions: Conventions
    selection: str
    refinement: str
    periods: tuple[date, ...] | None
    starting_rate: float
    mapped_draws: int
    infected_before: float | None
    forecast: int
    seed: int
    device: str | None

    @classmethod
    def of(
        cls,
        *,
        method: str = "auto",
        model: Model | str = "saphire",
        calibrator: Calibrator | str = "nuts",
        solver: Solver | str | None = None,
        preset: Disease | str | Path = "covid-2020",
        ifr: float | str | Sequence[float | str] | None = None,
        conventions: Conventions | str = "standard",
        selection: str = "auto",
        refinement: str = "both",
        periods: str | Sequence[date | str] = "auto",
        starting_rate: float = 0.23,
        mapped_draws: int = 48,
        infected_before: float | None = None,
        forecast: int = 0,
        seed: int = 0,
        device: str | None = None,
    ) -> Settings:
        disease = preset if isinstance(preset, Disease) else Disease.find(preset)
        model = find_model(model) if isinstance(model, str) else model
        check_model(model)
        for name in set(disease.model_constants) - {model.name, *BUILT_IN}:
            raise InputError(f"The preset has a table [{name}], which names no model. Rename it.")
        if isinstance(calibrator, str):
            calibrator = CALIBRATORS[_one_of("calibrator", calibrator, CALIBRATORS)]()
        if isinstance(calibrator, Filter):
            if method == "evidence":
                raise InputError(NEEDS_COUNTS)
            method = "mdl" if method == "auto" else method
        if isinstance(conventions, str):
            conventions = CONVENTIONS[_one_of("conventions", conventions, CONVENTIONS)]
        solver = solver or conventions.solver
        if not 0 < starting_rate < 1:
            raise InputError(f"--starting-rate is {starting_rate:g}. Give a share between 0 and 1.")
        if mapped_draws < 2 or seed < 0 or not (infected_before or 0) >= 0:
            raise InputError(
                "--mapped-draws must be at least 2, and --seed and --infected-before at least 0."
            )
        if forecast:
            check_horizon(forecast)
        return cls(
            method=_one_of("method", method, ("auto", *METHODS)),
            model=with_constants(model, disease.model_constants.get(model.name, {})),
            calibrator=calibrator,
            solver=Solver.named(solver) if isinstance(solver, str) else solver,
            disease=disease if ifr is None else disease.with_ifr(ifr),
            conventions=conventions,
            selection=_one_of("selection", selection, ("auto", *RULES)),
            refinement=_one_of("refinement", refinement, STAGES),
            periods=_boundaries(periods),
            starting_rate=starting_rate,
            mapped_draws=mapped_draws,
            infected_before=infected_before,
            forecast=forecast,
            seed=seed,
            device=device,
        )

    def method_for(self, data: Surveillance) -> str:
        """`auto` is `evidence` where there are deaths, tests or surveys, and `mdl` otherwise."""
        if self.method != "auto":
            return self.method
        return "evidence" if data.deaths or data.tests or data.surveys else "mdl"

    def selection_for(self, data: Surveillance) -> str:
        """`auto` is `paper` where SEIR+HD fits deaths, and `refined` otherwise.

        Each scored best there, against both serosurveys and known truths (docs/accuracy.md).
        """
        if self.selection != "auto":
            return self.selection
        return "paper" if isinstance(self.model, SeirHd) and data.deaths else "refined"

    def describe(self) -> dict[str, Any]:
        """The settings as plain data, for summary.json."""
        described = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        described |= {
            "model": describe_model(self.model),
            "calibrator": {"name": self.calibrator.name, **dataclasses.asdict(self.calibrator)},
            "solver": self.solver.name,
            "disease": dataclasses.asdict(self.disease),
            "conventions": dataclasses.asdict(self.conventions),
        }
        return dict(json.loads(to_json(described)))


def _one_of(flag: str, value: str, choices: Any) -> str:
    if value not in choices:
        raise InputError(f"There is no --{flag} {value!r}. Give one of: {', '.join(choices)}.")
    return value


def _boundaries(periods: str | Sequence[date | str]) -> tuple[date, ...] | None:
    if periods == "auto":
        return None
    if isinstance(periods, str):
        periods = [] if periods == "one" else periods.split(",")
    return tuple(as_date(boundary, "--periods") for boundary in periods)
