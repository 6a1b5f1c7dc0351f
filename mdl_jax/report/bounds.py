"""The page of a bounds run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mdl_jax.bounds import wording
from mdl_jax.report.figures import bounds_fit, learnability
from mdl_jax.report.page import Block, Bullets, Page, Paragraph, Plot, Section, Table, render

if TYPE_CHECKING:
    from mdl_jax.bounds import Bounds

_ISOLATED_SHARES = (0.0, 0.25, 0.5, 0.75)


def bounds_page(result: Bounds) -> str:
    """The report of a bounds run, as one self-contained HTML page."""
    sections = [_learners(result), _learnability(result)]
    if result.ceiling is not None:
        sections.insert(1, _infections(result))
    title = f"Bounds on unreported infections: {result.region}"
    lead = wording.headline(result)
    return render(Page(title, lead, result.warnings, sections, _assumptions(result)))


def _learners(result: Bounds) -> Section:
    rows = wording.learner_rows(result)
    verdicts = Bullets([f"{row[0]}: {row[-1]}" for row in rows])
    table = Table(
        wording.LEARNER_HEADER[:-1],
        [row[:-1] for row in rows],
        "The factor is infections per reported case, with 95% limits. The fixed-rate learner's "
        "upper limit is widened to its worst case, and only that one is the ceiling.",
        numeric=(1, 2, 3),
    )
    plot = Plot(
        bounds_fit(result),
        f"{wording.describe_window(result)} A close fit does not make a factor reliable.",
        "Daily reported cases, with the three learners' fitted curves inside the window.",
    )
    return Section("The three learners", [table, verdicts, plot])


def _infections(result: Bounds) -> Section:
    at_end = result.dates == np.datetime64(result.window.end)
    cases, most = result.curves.cumulative_cases[at_end][0], result.infection_ceiling(0)[at_end][0]
    rows = [
        (f"{share:.0%}", f"{n / cases:,.1f}", f"{n:,.0f}", f"{n / result.population:.0%}")
        for share in sorted({*_ISOLATED_SHARES, result.settings.isolated_share})
        if (n := (1 - share) * most) >= cases
    ]
    blocks: list[Block] = [
        Paragraph(
            "Cases cannot tell people who were infected unseen from people who were out of the "
            "epidemic's reach. The more were isolated, the lower the ceiling."
        ),
        Table(
            ("Isolated", "Most per case", "Most infections", "Of the population"),
            rows,
            f"Up to {result.window.end}, when {cases:,.0f} cases had been reported.",
            numeric=(0, 1, 2, 3),
        ),
    ]
    return Section("The ceiling in infections", blocks)


def _learnability(result: Bounds) -> Section:
    learned = any(learner.reliable for learner in result.learners.values())
    basis = (
        f"Drawn for the learned factor of {result.sensitivity_factor:,.1f}."
        if learned
        else f"No factor was learned, so this is a what-if for {result.sensitivity_factor:.3g}."
    )
    plot = Plot(
        learnability(result),
        "While the solid line stays near zero, the cases say nothing about the reported rate. "
        "Where the two lines have the same shape, a change in one rate can pass for a change in "
        f"the other. The data can tell once the solid line has risen against the dashed. {basis}",
        "How strongly daily cases respond to the reported rate and to the infection rate, by day.",
    )
    return Section("When the data can tell", [plot])


def _assumptions(result: Bounds) -> list[str]:
    settings = result.settings
    return [
        "The fit puts the whole turn of the wave down to people having been infected. Where "
        "distancing turned it, the true number lies far below the ceiling.",
        "Transmission and reporting are taken as steady inside the window. If either rose "
        "there, the ceiling can be too low.",
        f"Nothing here speaks of the days after {result.window.end}.",
        f"The model is SI-kJα (Srivastava and Prasanna 2020) with k = {settings.stages} and "
        f"J = {settings.stage_days}, a population of {result.population:,.0f}, and a "
        f"{settings.smoothing}-day trailing mean.",
    ]
