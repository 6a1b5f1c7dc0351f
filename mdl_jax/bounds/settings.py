"""The choices behind a run, checked before anything is fitted."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from mdl_jax.bounds.window import shortest_part
from mdl_jax.errors import InputError

FixedRateForm = Literal["one-step", "curve"]


@dataclass(frozen=True)
class Settings:
    """The arguments of `estimate_bounds`, which describes them."""

    stages: int
    stage_days: int
    smoothing: int
    window_days: int
    peak_tolerance: float
    fixed_rate_form: FixedRateForm
    isolated_share: float

    def __post_init__(self) -> None:
        for name in ("stages", "stage_days", "smoothing"):
            self._check_whole(name, 1)
        self._check_whole("window_days", 2 * shortest_part(self.stages))
        if not 0 < self.peak_tolerance < 1:
            raise InputError(
                f"--peak-tolerance is {self.peak_tolerance}. Give a fraction between 0 and 1."
            )
        if self.fixed_rate_form not in get_args(FixedRateForm):
            raise InputError(
                f"--fixed-rate-form is {self.fixed_rate_form!r}. Choose one-step or curve."
            )
        check_isolated_share(self.isolated_share)

    @property
    def min_days(self) -> int:
        """The days that precede a window, and the shortest window."""
        return self.stages * self.stage_days + self.smoothing - 1 + 2 * shortest_part(self.stages)

    def _check_whole(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if not isinstance(value, Integral) or int(value) < least:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} is {value}. Give a whole number from {least} up.")


def check_isolated_share(share: float) -> None:
    if not 0 <= share < 1:
        raise InputError(f"--isolated-share is {share}. Give a fraction from 0 to below 1.")
