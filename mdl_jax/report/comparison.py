"""The page of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mdl_jax.bounds import Bounds
from mdl_jax.report import figures
from mdl_jax.report.bounds import bounds_page
from mdl_jax.report.estimate import estimate_page
from mdl_jax.report.formula import formula_page
from mdl_jax.report.page import Bullets, Link, Page, Plot, Section, Table, render, render_card
from mdl_jax.report.reproduction import python_call, reproduction
from mdl_jax.report.wording import count_range
from mdl_jax.results.estimate import Estimate
from mdl_jax.results.tables import rounded

if TYPE_CHECKING:
    from mdl_jax.comparison import Comparison, Run

HEADER = ("Method", "Infections", "90% interval", "Per case")

_RESTS_ON = {
    "evidence": "evidence weighs cases with {sources}. Its interval includes the doubt about the "
    "reported rate and the fatality ratio.",
    "mdl": "mdl is MDLInfer. It rests on cases and an assumed starting rate.",
    "base": "base is the usual calibration to cases, and the baseline for the others.",
    "formula": "formula turns cases and tests into infections, and was trained on deaths. Its "
    "interval covers only the choice of formula.",
    "bounds": "bounds gives a ceiling from cases alone, not an estimate.",
}


def run_page(run: Run) -> str:
    """One method's own report."""
    if isinstance(run, Estimate):
        return estimate_page(run)
    return bounds_page(run) if isinstance(run, Bounds) else formula_page(run)


def rows(result: Comparison) -> list[tuple[str, ...]]:
    """The cells under `HEADER`, the same on the terminal and on the page."""
    cells: list[tuple[str, ...]] = []
    for row in result.to_frame().itertuples():
        if row.status == "ok" and row.method != "bounds":
            total = count_range((row.infections, row.lower, row.upper))
            cells.append((row.method, *total, f"{row.per_case:,.1f}"))
        elif row.status == "ok":
            most, factor = f"≤ {rounded(row.upper)}", f"≤ {row.per_case:,.1f}"
            cells.append((row.method, most, f"as of {row.until}", factor))
        else:
            cells.append((row.method, row.status, "", ""))
    if (truth := result.truth) is not None:
        cells.append(("known truth", rounded(truth), "", f"{truth / result.reported_cases:,.1f}"))
    return cells


def comparison_page(result: Comparison) -> str:
    """The comparison as one HTML page, whose table links to each method's own report."""
    linked: list[tuple[str | Link, ...]] = [
        (Link(name, f"{name}/report.html") if name in result.runs else name, *cells)
        for name, *cells in rows(result)
    ]
    ceiling = (
        " The ceiling is drawn over the days for which it holds." if result.reliable_bounds else ""
    )
    table = Table(HEADER, linked, "A method's name leads to its own report.", numeric=(1, 2, 3))
    plot = Plot(
        figures.comparison(result),
        "Above: running totals with 90% bands, including any infections that a method puts before "
        f"the first day.{ceiling} Below: each method's daily estimate.",
        "Cumulative and daily infections by each method, above the reported cases.",
    )
    settings = python_call("settings = mj.Settings.of(", result.settings)
    options = "".join(f", {name}={value!r}" for name, value in result.options.items())
    python = f"{settings}\nresult = mj.compare(data, settings{options})"
    sections = [
        Section("Side by side", [table, plot]),
        *_absent(result),
        Section("What each method rests on", [Bullets(_bases(result))]),
        reproduction(result.command, python, result.versions),
    ]
    title = f"Methods compared: {result.region}"
    return render(Page(title, result.headline(), result.warnings, sections))


def comparison_card(result: Comparison) -> str:
    """The table, the absent methods and the warnings, as HTML for a notebook."""
    table = Section("Side by side", [Table(HEADER, rows(result), numeric=(1, 2, 3))])
    return render_card(Page("", result.headline(), result.warnings, [table, *_absent(result)]))


def _absent(result: Comparison) -> list[Section]:
    reasons = [f"{method}: {reason}" for method, reason in result.reasons().items()]
    return [Section("Methods with no answer", [Bullets(reasons)])] if reasons else []


def _bases(result: Comparison) -> list[str]:
    evidence = result.runs.get("evidence")
    others = evidence.basis["sources"][1:] if isinstance(evidence, Estimate) else []
    sources = " and ".join(filter(None, [", ".join(others[:-1]), *others[-1:]])) or "a prior"
    return [_RESTS_ON[method].format(sources=sources) for method in result.runs]
