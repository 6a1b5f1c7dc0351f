"""The page of a real-time formula."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mdl_jax.report.figures.formula import MODELS, formula_exponent, formula_infections
from mdl_jax.report.page import Block, Code, Page, Paragraph, Plot, Section, Table, render
from mdl_jax.results.tables import rounded

if TYPE_CHECKING:
    from mdl_jax.formula import FormulaFit


def formula_page(fit: FormulaFit) -> str:
    """The report as one self-contained HTML page."""
    summary = fit.summary()
    regions = summary["regions"]
    if len(regions) == 1:
        lead = _total(regions[0])
    elif summary["settings"]["shared"]:
        lead = f"One formula serves {len(regions)} regions, each with its own parameters."
    else:
        lead = f"Each of {len(regions)} regions has its own formula."
    reading = Paragraph(
        "A day's infections are C × T^n. C is the cases reported a day, and T the tests a day "
        f"divided by the population, each a trailing mean of {summary['settings']['smoothing']} "
        "days. The search samples many formulas for n, in proportion to how briefly they describe "
        "the training days. Estimates are their median; the formula shown is the one closest to it."
    )
    sections = [Section("How to read this", [reading])]
    sections += [
        Section(about["region"], _blocks(fit, about, len(regions) > 1)) for about in regions
    ]
    return render(
        Page(f"Real-time formula: {summary['region']}", lead, summary["warnings"], sections)
    )


def _total(about: dict[str, Any]) -> str:
    total = about["total_infections"]
    return (
        f"About {rounded(total['estimate'])} infections from {about['start']} to {about['end']}; "
        f"90% of the sampled formulas give {rounded(total['lower'])} to {rounded(total['upper'])}."
    )


def _blocks(fit: FormulaFit, about: dict[str, Any], with_total: bool) -> list[Block]:
    region, formula = about["region"], about["formula"]
    values = [f"{name} = {value:.8g}" for name, value in formula["parameters"].items()]
    named = {"formula": "Closest to the median", "shortest": "Shortest", "constant": "Constant"}
    blocks: list[Block] = [
        Paragraph(f"{_total(about)} {about['rests_on']}" if with_total else about["rests_on"]),
        Code("\n".join([f"n = {formula['text']}", *values, f"LaTeX: n = {formula['latex']}"])),
        Plot(
            formula_infections(fit, region),
            "Flagged days have no tests, or lie far outside the training range. "
            "Brief spikes may run off the top.",
            f"Daily infections and reported cases in {region}.",
        ),
        Plot(
            formula_exponent(fit, region),
            "The further n is below zero, the more infections go unreported at the same testing.",
            f"The reporting exponent over time in {region}.",
        ),
        Table(
            ["Formula", "n", "Description length (nats)"],
            [
                [name, about[key]["text"], f"{about[key]['nats']:,.1f}"]
                for key, name in named.items()
            ],
            f"Trained {about['train_start']} to {about['train_end']}. Lower is more plausible.",
            numeric=[2],
        ),
    ]
    if errors := about["test_error"]:
        formats = {"infections": ",.0f", "reported_rate": ".3f", "exponent": ".3f"}
        rows = [
            [name, *(_number(errors[model][key], spec) for key, spec in formats.items())]
            for model, name in MODELS.items()
        ]
        header = ["Model", "Infections a day", "Reported rate", "Exponent"]
        caption = f"Mean absolute error on the {errors['days']} checkable days after training."
        blocks.append(Table(header, rows, caption, numeric=[1, 2, 3]))
    return blocks


def _number(value: float | None, spec: str) -> str:
    return "undefined" if value is None else format(value, spec)
