import dataclasses
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdl_jax as mj
from mdl_jax.results import scores
from mdl_jax.results.scenarios import paper_scenarios, read_scenarios
from tests import reference

TABLE = mj.simulate(4, days=110)
END = "2020-05-19"  # A Tuesday.
QUICK = {"calibrator": "mode", "mapped_draws": 4}


@pytest.fixture(scope="module")
def fit():
    return mj.estimate(mj.read(TABLE, end=END), **QUICK)


@pytest.fixture(scope="module")
def base():
    return mj.estimate(mj.read(TABLE, end=END), method="base", **QUICK)


def by_scipy(fit, days, field=reference.saphire_field):
    state, theta = fit.outlook.state[0], fit.outlook.theta[0]
    return reference.solve(field, state, days, *theta, fit.data.population)[1:]


@pytest.mark.parametrize("method", ["evidence", "mdl", "base"])
def test_nothing_after_the_end_matters(method):
    changed = TABLE.copy()
    later = changed["date"] > END
    changed.loc[later, ["cases", "deaths", "tests"]] = np.resize(
        [90_000, -50, 0, 7], (later.sum(), 3)
    )
    first, second = (
        mj.estimate(mj.read(table, end=END), method=method, forecast=14, **QUICK)
        for table in (TABLE, changed)
    )
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(first.projection.to_frame(), second.projection.to_frame())
    assert first.to_frame()["phase"].value_counts().to_dict() == {"observed": 80, "forecast": 14}


def test_baseinfer_carries_its_last_parameters_on(base):
    reported, unreported = by_scipy(base, 40)
    forecast = base.forecast(40)
    np.testing.assert_allclose(forecast.paths.reported[0], reported, rtol=1e-3)
    np.testing.assert_allclose(forecast.paths.total[0], reported + unreported, rtol=1e-3)
    np.testing.assert_array_equal(base.forecast(10).cases, forecast.cases[:, :10])


def test_the_forecast_joins_the_fit_and_widens(fit):
    forecast = fit.forecast(28)
    for name in ("total", "reported", "deaths"):
        past, future = (getattr(paths, name)[0] for paths in (fit.paths, forecast.paths))
        assert future[0] == pytest.approx(past[-1], rel=0.1)
    _, lower, upper = mj.Interval.of(forecast.paths.reported)
    assert (np.diff((upper / lower)[::7]) > 0).all()


def test_a_forecast_stops_at_the_population(fit):
    left = 1000
    earlier = fit.data.population - fit.paths.total.sum(axis=1) - left
    free = fit.forecast(14).paths.total.cumsum(axis=1)
    capped = dataclasses.replace(fit, infected_before=earlier).forecast(14).paths.total
    assert free[0, -1] > left
    np.testing.assert_allclose(capped.cumsum(axis=1), np.minimum(free, left))


def test_scores_favour_the_true_future(fit):
    forecast = fit.forecast(14)
    true, wrong = (forecast.score(mj.read(TABLE.assign(cases=TABLE["cases"] * k))) for k in (1, 4))
    assert set(true) == {"cases", "total", "deaths"}
    assert true["cases"]["wis"] < wrong["cases"]["wis"] / 5
    assert wrong["cases"]["coverage"] == 0
    errors = forecast.cases[0] - TABLE["cases"][80:94]
    assert true["cases"]["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_hubverse_sums_each_draw_to_weeks_that_end_on_saturday(fit):
    forecast = fit.forecast(14)
    table = forecast.to_hubverse()
    header = (
        "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    )
    assert ",".join(table.columns) == header
    assert set(table["reference_date"]) == {date(2020, 5, 23)}
    assert set(table["target_end_date"]) == {date(2020, 5, 23), date(2020, 5, 30)}
    cases = table.query("target == 'wk inc case'").pivot(
        index="output_type_id", columns="horizon", values="value"
    )
    assert len(cases) == 23
    first = forecast.cases[1:, :4].sum(axis=1) + TABLE["cases"][77:80].sum()
    np.testing.assert_allclose(cases[0], np.quantile(first, cases.index))
    np.testing.assert_allclose(
        cases[1], np.quantile(forecast.cases[1:, 4:11].sum(axis=1), cases.index)
    )


@given(st.lists(st.floats(-100, 100), min_size=23, max_size=23), st.floats(-150, 150))
def test_wis_is_the_weighted_sum_of_interval_scores(values, observed):
    quantiles = np.sort(values)
    total = 0.5 * abs(observed - quantiles[11])
    for level, lower, upper in zip(
        scores.HUB_LEVELS[:11], quantiles, quantiles[::-1], strict=False
    ):
        outside = max(lower - observed, 0) + max(observed - upper, 0)
        total += level * (upper - lower + outside / level)
    assert scores.weighted_interval_score(quantiles, observed) == pytest.approx(
        total / 11.5, abs=1e-9
    )


def test_rho_and_coverage_by_hand():
    assert scores.rho([4, 4], [2, 2], [1, 1]) == pytest.approx(3)
    assert scores.coverage([0, 0, 0, 0], [1, 1, 1, 1], [0, 0.5, 1, 2]) == 0.75


def test_a_scenario_matches_scipy_with_less_infectious_compartments(base):
    def isolated(t, y, b, r, population):
        change = reference.saphire_field(t, y, b, r, population)
        spared = b * y[0] * 0.5 * 0.8 * 0.55 * y[4] / population * (t >= 10)
        return [change[0] + spared, change[1] - spared, *change[2:]]

    scenario = mj.Scenario("mine", {"A": 0.5}, effect=0.8, start=date(2020, 5, 30))
    table = base.scenarios([scenario], days=40).table.set_index("scenario")
    expected = np.sum(by_scipy(base, 40)) - np.sum(by_scipy(base, 40, isolated))
    assert table["averted"]["mine"] == pytest.approx(expected, rel=5e-3)
    assert table["averted_upper"]["no intervention"] == 0


def test_the_papers_scenarios_avert_more_as_they_isolate_more(fit):
    table = fit.scenarios().table
    assert (np.diff(table["averted"]) > 0).all()
    assert (table["averted_lower"][1:] > 0).all()
    scenarios = paper_scenarios(mj.SeirHd(), (0.4, 0.5, 0.6))
    assert [scenario.effect for scenario in scenarios] == pytest.approx(
        np.repeat([0.6, 0.5, 0.4], 5)
    )
    outlook = fit.outlook._replace(
        theta=np.array([[1, 0.6, 0.5, 1]]), reported_share=np.array([0.1])
    )
    dates = fit.data.dates[:1]
    reported, most = (scenarios[i].infectiousness(mj.SeirHd(), outlook, dates) for i in (5, 9))
    assert {name: factor.item() for name, factor in reported.items()} == pytest.approx(
        {"I_S": 0.875, "I_M": 0.875}
    )
    expected = {"I_S": 0.5, "I_M": 0.5, "I_P": 0.625, "I_A": 0.625}
    assert {name: factor.item() for name, factor in most.items()} == expected


def test_scenarios_from_a_file(fit, tmp_path):
    (path := tmp_path / "plans.toml").write_text(
        '[[scenario]]\nname = "=trace"\ncompartments = ["P", "A"]\n'
        'share = "30%"\nstart = 2020-06-01'
    )
    (scenario,) = read_scenarios(path)
    assert scenario == mj.Scenario("=trace", {"P": 0.3, "A": 0.3}, 0.5, date(2020, 6, 1))
    for change, message in (
        ({"isolate": {"Q": 1}}, "cannot isolate 'Q'"),
        ({"start": date(2020, 1, 1)}, "outside"),
    ):
        with pytest.raises(mj.InputError, match=message):
            fit.scenarios([dataclasses.replace(scenario, **change)])


def test_surveys_are_compared_seven_days_earlier(fit):
    table = fit.against_surveys([mj.Survey(date(2020, 5, 8), 0.02, sample_size=1000)])
    frame = fit.to_frame().set_index("date")
    assert table["infections_to"][0] == pd.Timestamp("2020-05-01")
    expected = (frame["cumulative_total"]["2020-05-01"] + fit.infected_before[0]) / 2e6
    assert table["estimate"][0] == pytest.approx(expected)
    rate = TABLE["cases"][:62].sum() / frame["cumulative_total"]["2020-05-01"]
    assert frame["cumulative_reported_rate"]["2020-05-01"] == pytest.approx(rate)


def test_a_file_name_is_not_a_list_of_surveys(fit):
    with pytest.raises(mj.InputError, match="read_surveys"):
        fit.against_surveys("surveys.csv")


def test_a_symptom_survey_is_matched_by_date(fit, tmp_path):
    curve = np.abs(np.sin(np.arange(80) / 5)) / 100
    with_curve = dataclasses.replace(
        fit, paths=fit.paths._replace(symptomatic=np.tile(curve, (3, 1)))
    )
    made = {"geo_value": "mn", "signal": "smoothed_wcli", "time_value": TABLE["date"][30:100]}
    percent = np.r_[300 * curve[30:] + 0.2, np.ones(20)]
    pd.DataFrame(made | {"value": percent, "stderr": 0.1}).to_csv(tmp_path / "cli.csv", index=False)
    survey = mj.read_symptom_survey(tmp_path / "cli.csv")
    assert with_curve.with_symptoms(survey).symptom_correlation == pytest.approx(1)
    with pytest.raises(mj.InputError, match="seir-hd"):
        fit.with_symptoms(survey)
