import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdl_jax.data import Counts, read
from mdl_jax.errors import InputError
from mdl_jax.formula import fit_formula, load
from mdl_jax.formula.ensemble import closest_to_median, quantiles

QUICK = {"steps": 60, "runs": 1}


def changed(data, role, days, value):
    values = getattr(data, role).values.copy()
    values[days] = value
    return replace(data, **{role: Counts.from_daily(values)})


def test_it_finds_the_law_and_predicts_the_days_after_training(exact_fit, outbreak):
    shortest = exact_fit.ensembles[0].shortest
    assert shortest.text == "a1 * log(C)"
    assert shortest.parameters == pytest.approx([-0.03])
    days, truth = exact_fit.to_frame(), outbreak().infections.values
    np.testing.assert_allclose(days["total"], truth, rtol=1e-3)
    assert days.loc[days["training"], "date"].max() == pd.Timestamp("2020-05-31")
    assert exact_fit.summary()["total_infections"]["estimate"] == pytest.approx(
        truth.sum(), rel=1e-3
    )


def test_the_constant_is_the_mean_exponent(exact_fit, outbreak):
    expected = np.mean(-0.03 * np.log(outbreak().cases.values[:92]))
    assert exact_fit.ensembles[0].constant.parameters == pytest.approx([expected])


def test_regions_share_a_tree_and_keep_their_own_parameters(outbreak):
    regions = [outbreak("A", -0.03), outbreak("B", -0.015, days=70)]
    fit = fit_formula(regions, smoothing=1, steps=800, runs=1)
    first, second = (each.shortest for each in fit.ensembles)
    assert first.tree == second.tree
    tested, cases = [1e-4, 0.2, 0.01], np.array([5e4, 300, 7])
    np.testing.assert_allclose(first(tested, cases), -0.03 * np.log(cases), rtol=1e-4)
    np.testing.assert_allclose(second(tested, cases), -0.015 * np.log(cases), rtol=1e-4)


def test_separate_regions_get_what_they_would_alone(outbreak):
    regions = [outbreak("A"), outbreak("B", -0.015)]
    fit = fit_formula(regions, shared=False, **QUICK)
    assert fit.ensembles[1] == fit_formula(regions[1], **QUICK).ensembles[0]


def test_deaths_train_it_until_they_stop_telling(outbreak):
    data = outbreak()
    fit = fit_formula(replace(data, infections=None), steps=300, runs=1)
    assert (data.end - fit.ensembles[0].train_end).days == 28
    total = fit.summary()["total_infections"]
    assert total["estimate"] == pytest.approx(data.infections.total, rel=0.1)
    assert total["lower"] <= total["estimate"] <= total["upper"]


def test_a_truth_after_training_does_not_reach_the_formula(outbreak):
    data = outbreak()
    fits = [
        fit_formula(each, train_end="2020-05-31", **QUICK)
        for each in (data, changed(data, "infections", slice(92, None), 1e5))
    ]
    assert fits[0].ensembles == fits[1].ensembles


def test_the_seed_decides_the_result(outbreak):
    first, again, other = (fit_formula(outbreak(), seed=seed, **QUICK) for seed in (3, 3, 4))
    assert first.summary() == again.summary() != other.summary()
    assert first.ensembles == again.ensembles != other.ensembles


def test_days_without_tests_are_flagged_and_carry_the_last_ratio(exact_fit, outbreak):
    data = changed(changed(outbreak(), "tests", slice(100, 104), 0), "tests", 110, np.nan)
    fit = exact_fit.apply(replace(data, deaths=None, infections=None))
    days = fit.to_frame()
    assert list(days.index[days["no_tests"]]) == [100, 101, 102, 103, 110]
    np.testing.assert_allclose(days["reported_rate"][100:104], days["reported_rate"][99])
    assert any("On 5 days, there are no tests" in warning for warning in fit.warnings)


def test_days_far_from_training_are_flagged(exact_fit, outbreak):
    days = exact_fit.apply(changed(outbreak(), "cases", 120, 50_000)).to_frame()
    assert list(days.index[days["out_of_range"]]) == [120]


@given(st.sampled_from([0, 0.01, 1, 1e3, 1e6]), st.sampled_from([np.nan, 0, 1e-9, 1, 5e6, 1e8]))
def test_estimates_stay_between_the_cases_and_the_population(exact_fit, outbreak, cases, tests):
    data = changed(changed(outbreak(), "cases", [0, 50], cases), "tests", [0, 50], tests)
    days = exact_fit.apply(data).to_frame()
    for column in ("total", "total_q25", "total_q75", "total_formula", "total_constant"):
        assert days[column].between(days["cases"], data.population).all()
    assert (
        days["cumulative_total"].between(days["cumulative_lower"], days["cumulative_upper"]).all()
    )
    assert days["cumulative_upper"].max() <= data.population


def test_ensemble_quantiles_weigh_members_and_skip_undefined_ones():
    values = np.array([[1, np.nan, np.nan], [2, 5, np.nan], [9, 7, np.nan]])
    np.testing.assert_array_equal(quantiles(values, [5, 1, 2], [0.5]), [[1, 7, np.nan]])
    assert closest_to_median(values, [5, 1, 2]) == 1


@pytest.mark.parametrize("region", ["=SUM(A1)", "NA", "007"])
def test_a_saved_fit_comes_back_whole(outbreak, tmp_path, region):
    fit = fit_formula(replace(outbreak(region), infections=None), **QUICK)
    fit.save(tmp_path / "run")
    loaded = load(tmp_path / "run")
    assert loaded.ensembles == fit.ensembles
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame(), rtol=1e-8)


@pytest.mark.parametrize(
    "damage",
    [
        {"tree": ["1 + 1"]},
        {"tree": ["+", "T"]},
        {"tree": ["a2"]},
        {"parameters": ["1 + 1"]},
        {"parameters": []},
    ],
)
def test_loading_refuses_anything_but_a_tree(exact_fit, tmp_path, damage):
    exact_fit.save(tmp_path)
    saved = json.loads((tmp_path / "formula.json").read_text())
    saved["ensembles"][0]["constant"] |= damage
    (tmp_path / "formula.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=r"formula\.json cannot be read"):
        load(tmp_path)


def test_a_saved_run_can_be_the_truth(outbreak, tmp_path):
    data = replace(outbreak(), infections=None, deaths=None)
    run = pd.DataFrame({"region": "Aland", "date": data.dates, "phase": "observed"})
    run["total"] = data.cases.values * (data.tests.values / data.population) ** -0.4
    run.loc[100:, ["phase", "total"]] = "forecast", 1.0
    pd.concat([run.assign(region="Other", total=5.0), run]).to_csv(tmp_path / "infections.csv")
    (tmp_path / "summary.json").write_text('{"format_version": 1, "method": "mdl"}')
    ensemble = fit_formula(data, truth=tmp_path, smoothing=1, **QUICK).ensembles[0]
    assert ensemble.constant.parameters == pytest.approx([-0.4])
    assert ensemble.train_end == data.dates[99]


@pytest.mark.parametrize(
    ("missing", "options", "message"),
    [
        ({"tests": None}, {}, "has no tests"),
        ({"deaths": None, "infections": None}, {}, "no deaths to train on"),
        ({"population": None}, {}, "--population"),
        ({}, {"train_end": "2020-03-05"}, "has 5 days"),
        ({}, {"train_end": "soon"}, "not a date"),
        ({}, {"ifr": 68}, "fatality ratio"),
        ({}, {"ifr": {"Atlantis": 0.01}}, "names Atlantis"),
        ({}, {"delay": "medium"}, "no delay named"),
        ({}, {"steps": 0}, "--steps"),
        ({}, {"seed": -1}, "--seed"),
    ],
)
def test_bad_input_names_its_fix(outbreak, missing, options, message):
    with pytest.raises(InputError, match=message):
        fit_formula(replace(outbreak(), **missing), **options)


def test_real_infections_add_up_to_later_deaths_over_the_fatality_ratio(real_data):
    data = read(real_data / "owid-covid-data.csv", region="Hungary", end="2021-01-31")
    fit = fit_formula(data, train_start="2020-08-01", train_end="2020-11-30", steps=300, runs=1)
    days = fit.to_frame().set_index("date")
    raw = pd.read_csv(
        real_data / "owid-covid-data.csv", usecols=["location", "date", "total_deaths"]
    )
    deaths = raw[raw["location"] == "Hungary"].set_index("date")["total_deaths"]
    # Trailing means end about 27 November. Death follows after 14 days (mode) to 18 (mean).
    least, most = (deaths[["2020-12-10", "2020-12-16"]] - deaths["2020-08-12"]) / 0.0068
    assert least < days.loc[days["training"], "truth"].sum() < most
    assert 0.7 * least < days.loc["2020-11-30", "cumulative_total"] < 1.3 * most
