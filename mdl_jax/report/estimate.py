"""The report of an Estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mdl_jax.report.page import Page, render
from mdl_jax.results.tables import headline

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate


def estimate_page(fit: Estimate) -> str:
    return render(Page(title=fit.data.region, lead=headline(fit), warnings=fit.warnings))
