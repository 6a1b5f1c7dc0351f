"""The settings of a fit, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mdl_jax.errors import InputError
from mdl_jax.formula.deconvolution import DEFAULT_IFR, Delay, check_ifr


@dataclass(frozen=True)
class Settings:
    """See `fit_formula`."""

    train_start: date | None
    train_end: date | None
    truth: Path | None
    ifr: float | dict[str, float]
    delay: Delay
    smoothing: int
    shared: bool
    steps: int
    runs: int
    time_budget: float | None

    def __post_init__(self) -> None:
        for name in ("smoothing", "steps", "runs"):
            if (value := getattr(self, name)) < 1:
                raise InputError(f"--{name} is {value}. Give 1 or more.")
        if self.time_budget is not None and not 0 < self.time_budget < float("inf"):
            raise InputError(f"--time-budget is {self.time_budget}. Give seconds above 0.")
        if self.train_start and self.train_end and self.train_start > self.train_end:
            raise InputError(
                f"--train-start {self.train_start} is after --train-end {self.train_end}. "
                "Swap them."
            )
        for ifr in self.ifr.values() if isinstance(self.ifr, Mapping) else [self.ifr]:
            check_ifr(ifr)

    def ifr_of(self, region: str) -> float:
        return self.ifr.get(region, DEFAULT_IFR) if isinstance(self.ifr, Mapping) else self.ifr
