"""The report of an Estimate, and its card in a notebook."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from mdl_jax.data.text import counted
from mdl_jax.report import figures
from mdl_jax.report.figures.sources import fitted_streams
from mdl_jax.report.page import (
    Block,
    Bullets,
    Page,
    Paragraph,
    Plot,
    Section,
    Table,
    render,
    render_card,
)
from mdl_jax.report.reproduction import python_call, reproduction
from mdl_jax.report.wording import METHODS, count_range, share_range
from mdl_jax.results.paths import Interval
from mdl_jax.results.tables import headline, rounded

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate

_NO_BREAK = "\N{NO-BREAK SPACE}"


def estimate_page(fit: Estimate) -> str:
    """The report as one self-contained HTML page."""
    parts = {
        "Infections": _infections(fit),
        "Reporting and transmission": _rates(fit),
        "How the reported rate was chosen": _costs(fit),
        "The fit to the data": [*_counts(fit), *_surveys(fit), *_symptoms(fit)],
        "Forecast": _forecast(fit),
        "Isolation scenarios": _scenarios(fit),
        "Diagnostics": _diagnostics(fit),
        "The data and its repairs": _data(fit),
    }
    sections = [Section(title, blocks) for title, blocks in parts.items() if blocks]
    python = python_call("fit = mj.estimate(\n    data,", {**fit.settings, "method": fit.method})
    later = "The scenarios were added to the run afterwards." if fit.scenario_results else ""
    sections.append(reproduction(fit.command, python, fit.versions, later))
    warnings = [warning for warning in fit.warnings if warning not in fit.data.repairs]
    if repairs := fit.data.repairs:
        warnings.append(f"The data needed {counted(len(repairs), 'repair')}, listed at the end.")
    title = f"Total infections: {fit.data.region}"
    return render(Page(title, headline(fit), warnings, sections, _basis(fit)))


def estimate_card(fit: Estimate) -> str:
    """The answer, its basis, its warnings and its numbers, as HTML for a notebook."""
    numbers = Section("In numbers", [_numbers(fit)])
    return render_card(Page("", headline(fit), fit.warnings, [numbers], _basis(fit)))


def _basis(fit: Estimate) -> list[str]:
    method = f"The method is {METHODS[fit.method]}, with the model {fit.settings['model']['name']}."
    return [method, *fit.basis["statements"]]


def _numbers(fit: Estimate) -> Table:
    data, total = fit.data, fit.total_infections
    rows = [
        ("Reported cases", f"{data.cases.total:,.0f}", ""),
        ("Total infections", *count_range(total)),
        ("Share reported", *share_range(fit.reported_rate)),
    ]
    if population := data.population:
        rows.append(("Infections per head", *share_range(end / population for end in total)))
    if (before := Interval.of(fit.infected_before)).estimate >= 0.005 * total.estimate:
        rows.append(("Earlier infections, not in the total", *count_range(before)))
    if data.infections:
        rows.append(("Known true infections", rounded(data.infections.total), ""))
    caption = f"From {data.start} to {data.end}."
    return Table(("Quantity", "Value", "90% interval"), rows, caption, numeric=(1, 2))


def _infections(fit: Estimate) -> list[Block]:
    surveys = (
        " Serosurveys (95% limits) are drawn as measured, on the last day whose infections they "
        "can see."
    )
    return [
        _numbers(fit),
        Plot(
            figures.infections(fit),
            "Infections are dated by the day on which they would be reported. Every band on this "
            "page is a 90% interval.",
            "Estimated daily infections with their interval, above the reported cases.",
        ),
        Plot(
            figures.cumulative_infections(fit),
            f"Running totals from {fit.data.start}.{surveys if len(fit.against_surveys()) else ''}",
            "Cumulative infections with their interval, above cumulative reported cases.",
        ),
    ]


def _rates(fit: Estimate) -> list[Block]:
    blocks: list[Block] = [
        Plot(
            figures.rates(fit),
            "Above: the reported rate, or the share of infections that became reported cases. "
            "Below: the people whom one infection infects. The epidemic grows while Rt is above 1.",
            "The daily and cumulative reported rate, and the reproduction number, over time.",
        )
    ]
    if len(fit.periods) > 1:
        rows = [
            (str(number), period["start"], period["end"], f"{period['reported_rate']:.1%}")
            for number, period in enumerate(fit.periods, start=1)
        ]
        header = ("Period", "From", "To", "Reported rate")
        blocks.append(Table(header, rows, "Each period has its own parameters.", numeric=(3,)))
    return blocks


def _costs(fit: Estimate) -> list[Block]:
    if fit.cost_profile.empty:
        return []
    meaning = (
        "Each extra bit halves a rate's probability."
        if fit.method == "evidence"
        else "These bits rank the rates; they are not probabilities."
    )
    return [
        Plot(
            figures.cost_profile(fit),
            "The length of the data's description at each candidate rate, with a dot on the "
            f"shortest. A flat curve means that the data cannot tell the rates apart. {meaning}",
            "Description length in bits against the reported rate.",
        )
    ]


def _counts(fit: Estimate) -> list[Block]:
    streams = fitted_streams(fit)
    tests = " Tests have no curve: they inform the reported rate." if "tests" in streams else ""
    return [
        Plot(
            figures.data_fit(fit),
            "The band is for the expected count, so single days scatter outside it, and a spike "
            f"may run off the top.{tests}",
            f"Daily {', '.join(streams)} as reported, with the model's curves.",
        )
    ]


def _surveys(fit: Estimate) -> list[Block]:
    if (table := fit.against_surveys()).empty:
        return []
    role = (
        "The surveys were part of the fit, so agreement is no independent check."
        if "surveys" in fit.basis.get("sources", ())
        else "This method does not use the surveys, so they are an independent check."
    )
    rows = [
        (
            f"{row.date:%Y-%m-%d}",
            _joined(share_range((row.prevalence, row.survey_lower, row.survey_upper))),
            _joined(share_range((row.estimate, row.lower, row.upper))),
        )
        for row in table.itertuples()
    ]
    caption = (
        "The implied share allows for the antibodies' lag, earlier infections, and any waning or "
        f"test error that was given. {role}"
    )
    header = ("Serosurvey", "Found (95%)", "Implied (90%)")
    if len(rows) == 1:
        return [Table(header, rows, caption)]
    alt = "Each serosurvey beside the share with antibodies that the estimate implies."
    return [Plot(figures.serosurveys(fit), caption, alt), Table(header, rows)]


def _joined(cells: Iterable[str]) -> str:
    """An estimate with its limits, which a narrow column moves to the next line whole."""
    estimate, limits = cells
    return f"{estimate} ({limits.replace(' ', _NO_BREAK)})"


def _symptoms(fit: Estimate) -> list[Block]:
    if fit.paths.symptomatic is None:
        return []
    caption = "The share of the population in the model's symptomatic compartments."
    if fit.symptoms is not None:
        caption += (
            f" Its correlation with the symptom survey is {fit.symptom_correlation:.2f} over "
            f"{len(fit.symptoms)} days. The survey was not fitted, and counts other illnesses too."
        )
    return [Plot(figures.symptomatic_rate(fit), caption, "The symptomatic rate over time.")]


def _forecast(fit: Estimate) -> list[Block]:
    if (ahead := fit.projection) is None:
        return []
    targets = {"Cases": ahead.cases, "Infections": ahead.paths.total, "Deaths": ahead.deaths}
    rows = [
        (name, *count_range(Interval.of(values.sum(axis=1))))
        for name, values in targets.items()
        if values is not None
    ]
    caption = f"Totals from {ahead.dates[0]} to {ahead.dates[-1]}."
    return [
        Table(("Quantity", "Forecast", "90% interval"), rows, caption, numeric=(1, 2)),
        Plot(
            figures.forecast(fit),
            "Forecast cases and deaths include the noise and the weekly rhythm of reporting. A "
            "change of policy, behaviour or variant is not foreseen.",
            f"The forecast for {counted(ahead.days, 'day')}, after the last weeks of the fit.",
        ),
    ]


def _scenarios(fit: Estimate) -> list[Block]:
    if (results := fit.scenario_results) is None:
        return []
    rows = [
        (
            row.scenario,
            _joined(count_range((row.infections, row.infections_lower, row.infections_upper))),
            _joined(count_range((row.averted, row.averted_lower, row.averted_upper)))
            if row.Index
            else "",
            f"{row.averted_share:.0%}" if row.Index else "",
        )
        for row in results.table.itertuples()
    ]
    first, last = results.daily["date"].min(), results.daily["date"].max()
    return [
        Plot(
            figures.scenarios(fit),
            "Isolation lowers the infectiousness of the people named. Silent infections are those "
            "without symptoms. The band, for no intervention, may run off the top.",
            "Projected daily infections under each scenario.",
        ),
        Table(
            ("Scenario", "Infections", "Averted", "Share averted"),
            rows,
            f"From {first:%Y-%m-%d} to {last:%Y-%m-%d}, with 90% intervals.",
            numeric=(3,),
        ),
    ]


def _diagnostics(fit: Estimate) -> list[Block]:
    found, calibrator = fit.diagnostics, fit.settings["calibrator"]["name"]
    rows = [("Search for the best fit converged", "yes" if found["converged"] else "no", "yes")]
    header = ("Check", "Result", "Wanted")
    if "ess" not in found:
        note = f"The calibrator {calibrator} runs no Markov chains, so there is no R-hat."
        return [Table(header, rows), Paragraph(note)]
    diverged = f"{found['divergences']:,} of {found['transitions']:,}"
    rows += [
        ("Largest R-hat", f"{found['r_hat']:.2f}" if found["r_hat"] else "one chain", "near 1"),
        ("Smallest effective sample size", f"{found['ess'] or 0:,.0f}", "hundreds"),
        ("Divergent transitions", diverged, "next to none"),
    ]
    last = ", in the last period" if len(fit.periods) > 1 else ""
    return [
        Table(header, rows, f"Calibrator: {calibrator}. All draws are in posterior.nc."),
        Plot(
            figures.trace(fit),
            f"The sampler's draws of the reporting parameter{last}. Chains that mix well overlap.",
            "The trace and the histogram of each chain.",
        ),
    ]


def _data(fit: Estimate) -> list[Block]:
    data = fit.data
    source = f" from {data.source}" if data.source else ""
    people = f", for a population of {data.population:,.0f}" if data.population else ""
    missing = int(np.isnan(data.cases.daily()).sum())
    gaps = f" Cases are missing on {counted(missing, 'day')}." if missing else ""
    repaired = "These repairs were made:" if data.repairs else "No repair was needed."
    told = Paragraph(f"{data.days} days were read{source}{people}.{gaps} {repaired}")
    return [told, Bullets(data.repairs)] if data.repairs else [told]
