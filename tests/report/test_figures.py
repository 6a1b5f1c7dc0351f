import dataclasses
import io

import numpy as np
import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax.report import figures


def line(axes, label):
    (found,) = [each for each in axes.lines if each.get_label() == label]
    return np.asarray(found.get_ydata(), dtype=float)


def test_infections_are_drawn_with_their_band_and_the_truth(full, data):
    (axes,) = full.plot().axes
    table = full.to_frame().query("phase == 'observed'")
    np.testing.assert_allclose(line(axes, "Total infections"), table["total"])
    np.testing.assert_allclose(line(axes, "Known truth"), data.infections.values)
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(table["total_upper"].max())
    assert heights.min() == pytest.approx(table["total_lower"].min())


def test_surveys_stand_a_week_before_their_date_in_people(full):
    axes = figures.cumulative_infections(full).axes[0]
    assert line(axes, "Total infections")[-1] == pytest.approx(full.total_infections.estimate)
    dates, people = axes.containers[0].lines[0].get_data()
    assert [f"{pd.Timestamp(day):%m-%d}" for day in dates] == ["04-18", "05-08"]
    np.testing.assert_allclose(people.astype(float), [26_000, 60_000])


def test_surveys_that_the_run_never_saw_can_be_drawn(fits, data):
    survey = mj.Survey(data.end, 0.5, sample_size=100, lag=0)
    found, implied = figures.serosurveys(fit := fits["base"], [survey]).axes[0].containers
    infected = fit.total_infections.estimate + fit.infected_before[0]
    assert found.lines[0].get_ydata()[0] == 0.5
    assert implied.lines[0].get_ydata()[0] == pytest.approx(infected / 2e6)


def test_cumulative_rate_ends_on_the_headline_rate(fits):
    for fit in fits.values():
        (axes,) = figures.cumulative_reported_rate(fit).axes
        assert line(axes, "Of all so far")[-1] == pytest.approx(fit.reported_rate.estimate)


@pytest.mark.parametrize("selection, column", [("refined", "refined_bits"), ("paper", "bits")])
def test_cost_profile_marks_the_minimum_of_the_cost_that_ranked(fits, selection, column):
    fit = dataclasses.replace(
        fits["mdl"], settings={**fits["mdl"].settings, "selection": selection}
    )
    curves = figures.cost_profile(fit).axes[0].lines
    for (_, rows), curve in zip(fit.cost_profile.groupby("period"), curves, strict=False):
        (marked,) = curve.get_markevery()
        assert curve.get_xdata()[marked] == rows.set_index("alpha")[column].idxmin()
        assert curve.get_ydata()[marked] == 0


def test_one_period_also_shows_the_cost_before_refinement(fits):
    first = fits["mdl"].cost_profile.query("period == 1")
    (axes,) = figures.cost_profile(dataclasses.replace(fits["mdl"], cost_profile=first)).axes
    np.testing.assert_allclose(line(axes, "Step 1 alone"), first["bits"] - first["bits"].min())


def test_many_periods_get_a_colour_bar_instead_of_a_legend(fits):
    first = fits["mdl"].cost_profile.query("period == 1")
    profile = pd.concat([first.assign(period=number) for number in range(1, 21)])
    fit = dataclasses.replace(fits["mdl"], cost_profile=profile, periods=fits["mdl"].periods * 20)
    axes, bar = figures.cost_profile(fit).axes
    assert (len(axes.lines), axes.get_legend(), bar.get_ylabel()) == (20, None, "Period")


def test_only_the_data_that_a_method_used_get_a_panel(fits):
    def panels(method):
        return [axes.get_ylabel().split()[0] for axes in figures.data_fit(fits[method]).axes]

    assert panels("evidence") == ["Cases", "Deaths", "Tests"]
    assert panels("mdl") == ["Cases"]


def test_symptom_survey_is_labelled_with_its_correlation(full):
    (axes,) = figures.symptomatic_rate(full).axes
    survey = line(axes, "Survey (correlation -1.00)")
    np.testing.assert_allclose(survey + line(axes, "Model")[40:], 0.05)


def test_forecast_draws_the_saved_forecast(full):
    cases = figures.forecast(full).axes[0]
    np.testing.assert_allclose(line(cases, "Forecast"), full.projection.to_frame()["cases"])


def test_scenario_names_stay_text_in_the_legend(fits):
    plans = [mj.Scenario(name, {"reported": 1.0}) for name in ("_hidden", r"$\nonsense{$")]
    figure = figures.scenarios(fits["evidence"].with_scenarios(plans, days=10))
    figure.savefig(io.BytesIO(), dpi=20)
    labels = [text.get_text().strip() for text in figure.axes[0].get_legend().get_texts()]
    assert labels == ["no intervention", "_hidden", r"\$\nonsense{\$"]


def test_trace_shows_the_last_period_of_each_chain(fits):
    fit = fits["mdl"]
    chains = [each.get_ydata() for each in figures.trace(fit).axes[0].lines]
    np.testing.assert_array_equal(chains, fit.posterior.draws[fit.model.reporting][..., -1])


@pytest.mark.parametrize(
    "draw, fix",
    [
        (figures.forecast, "with_forecast"),
        (figures.scenarios, "with_scenarios"),
        (figures.cost_profile, "--method mdl"),
        (figures.symptomatic_rate, "--model seir-hd"),
        (lambda fit: figures.serosurveys(fit, []), "--surveys"),
        (lambda fit: figures.trace(fit, "gamma"), "It has: "),
    ],
)
def test_a_figure_that_the_run_cannot_give_names_the_fix(fits, draw, fix):
    with pytest.raises(mj.InputError, match=fix):
        draw(fits["base"])
