import dataclasses
from datetime import date

import numpy as np
import pytest

import mdl_jax as mj
from mdl_jax.data import Counts
from mdl_jax.models.registry import find_model

POPULATION = 2_000_000
TABLE = mj.simulate(2, days=90, reported_rate=0.15, fatality_ratio=0.012, start="2020-08-01")
TRUTH = TABLE["infections"].sum()


def fit(table=TABLE, use=None, surveys=None, **options):
    data = (
        table
        if isinstance(table, mj.Surveillance)
        else mj.read(table, use=use, surveys=surveys, cumulative=False)
    )
    return mj.estimate(data, method="evidence", **{"calibrator": "mode"} | options)


def width(estimate):
    return np.log(estimate.total_infections.upper / estimate.total_infections.lower)


def survey(prevalence, **fields):
    return mj.Survey(date(2020, 10, 20), prevalence, sample_size=20_000, **fields)


PREVALENCE = TABLE["infections"][TABLE["date"] <= "2020-10-13"].sum() / POPULATION


@pytest.fixture(scope="module")
def plain():
    return fit()


@pytest.fixture(scope="module")
def sampled():
    return mj.estimate(mj.read(TABLE))


def test_a_known_fatality_ratio_recovers_the_truth():
    found = fit(use="cases,deaths", ifr=("1.15%", "1.25%"))
    assert found.total_infections.estimate == pytest.approx(TRUTH, rel=0.15)
    assert np.corrcoef(found.paths.total[0], TABLE["infections"])[0, 1] > 0.95


def test_a_stated_fatality_ratio_holds_in_the_first_wave_too():
    table = mj.simulate(2, days=200, reported_rate=0.15, fatality_ratio=0.012, start="2020-02-15")
    found = fit(table, use="cases,deaths", ifr=("1.15%", "1.25%"))
    first_wave = found.paths.total[0, :70].sum()
    assert first_wave == pytest.approx(table["infections"][:70].sum(), rel=0.15)


def test_the_fatality_ratio_scales_the_total_and_its_range_widens_the_interval():
    one, two, vague = (fit(use="cases,deaths", ifr=ifr) for ifr in (0.01, 0.02, (0.004, 0.025)))
    assert one.total_infections.estimate / two.total_infections.estimate == pytest.approx(
        2, rel=0.1
    )
    assert width(vague) > 2 * width(one)


def test_nuts_is_the_default_and_agrees_with_the_mode(sampled, plain):
    assert sampled.method == "evidence"
    assert sampled.diagnostics["r_hat"] < 1.05
    assert sampled.diagnostics["divergences"] == 0
    np.testing.assert_allclose(sampled.total_infections, plain.total_infections, rtol=0.15)


def test_the_curve_of_bits_gives_the_weights_that_nuts_finds(sampled):
    profile, draws = sampled.cost_profile, sampled.posterior.draws["reported_rate"]
    mean = profile["weight"] @ profile["alpha"]
    assert mean == pytest.approx(draws.mean(), rel=0.1)
    assert np.sqrt(profile["weight"] @ (profile["alpha"] - mean) ** 2) == pytest.approx(
        draws.std(), rel=0.2
    )
    assert np.median(draws) == pytest.approx(sampled.reported_rate.estimate, rel=0.05)


def test_nuts_at_every_grid_point_confirms_the_curve():
    profile = fit(calibrator=mj.NutsGrid(draws=20, warmup=15)).cost_profile
    laplace = 2.0 ** (profile["bits"].min() - profile["bits"])
    assert profile["weight"] @ profile["alpha"] == pytest.approx(
        np.average(profile["alpha"], weights=laplace), rel=0.15
    )
    assert (profile["bits"] != profile["refined_bits"]).sum() > 80


def test_cases_alone_before_the_peak_give_the_prior_and_say_so():
    found = fit(TABLE[:30], use="cases")
    assert found.warnings[0].startswith("The answer is the prior's")
    assert found.reported_rate == pytest.approx((0.25, 0.07, 0.59), rel=0.2)
    assert found.basis["contributions"]["deaths"] == 0


def test_the_sources_bits_add_up_to_the_narrowing_of_the_rate(plain):
    bits, rates = plain.basis["contributions"], plain.posterior.draws["reported_rate"]
    narrowing = np.log2(0.9 / np.log(rates / (1 - rates)).std())
    assert bits["cases"] + bits["deaths"] + bits["tests"] == pytest.approx(narrowing, abs=0.1)
    assert not any("prior's" in warning for warning in plain.warnings)


def test_more_tests_mean_a_higher_rate_in_level_and_in_course():
    options = {"use": "cases,tests", "preset": mj.Disease(test_spread=0.02)}
    usual, more = (fit(TABLE.assign(tests=TABLE["tests"] * k), **options) for k in (1, 4))
    assert more.reported_rate.estimate / usual.reported_rate.estimate == pytest.approx(2, rel=0.03)
    level = fit(TABLE.assign(tests=2000), use="cases,tests").paths.reported_rate[0]
    rising = usual.paths.reported_rate[0]
    assert rising[-1] / rising[20] > 1.3 * level[-1] / level[20]


def test_a_survey_pins_the_total_and_one_in_conflict_is_named(plain):
    told = fit(surveys=[survey(PREVALENCE)])
    assert told.total_infections.estimate == pytest.approx(TRUTH, rel=0.15)
    assert width(told) < 0.6 * width(plain)
    assert not any("conflict" in warning for warning in told.warnings)
    assert any("surveys conflict" in w for w in fit(surveys=[survey(8 * PREVALENCE)]).warnings)


def test_a_surveys_test_and_waning_are_allowed_for():
    age = (np.datetime64("2020-10-13") - TABLE["date"]).dt.days
    waned = (TABLE["infections"] * 0.5 ** (age / 60))[age >= 0].sum() / POPULATION
    seen = survey(
        0.7 * waned + 0.002 * (1 - waned), sensitivity=0.7, specificity=0.998, half_life=60
    )
    found = fit(use="cases,surveys", surveys=[seen])
    assert found.total_infections.estimate == pytest.approx(TRUTH, rel=0.12)
    assert found.against_surveys()["estimate"][0] == pytest.approx(seen.prevalence, rel=0.1)


def weekly(table):
    counts = table.set_index("date")[["cases", "deaths", "tests"]]
    sums = counts.rolling(7).sum()[::-7][::-1].dropna()
    return sums.reset_index().assign(population=POPULATION)


def with_backlog(table):
    cases = table["cases"].to_numpy().copy()
    held = cases[40:60] // 2
    cases[40:60] -= held
    cases[60] += held.sum()
    return table.assign(cases=cases)


def with_missing_days(table):
    data = mj.read(table)
    daily = data.cases.daily()
    daily[[*range(45, 55), *range(3, 90, 7)]] = np.nan
    return dataclasses.replace(data, cases=Counts.from_daily(daily))


@pytest.mark.parametrize("wart", [weekly, with_backlog, with_missing_days])
def test_reporting_warts_do_not_distort_the_fit(plain, wart):
    found = fit(wart(TABLE)).paths.total[0]
    usual = plain.paths.total[0][-len(found) :]
    assert found.sum() == pytest.approx(usual.sum(), rel=0.08)
    assert np.abs(found - usual).sum() < 0.15 * usual.sum()


def test_a_series_that_starts_mid_epidemic():
    found = fit(mj.read(TABLE, start="2020-09-10"), ifr=0.012)
    late = TABLE["date"] >= "2020-09-10"
    assert found.total_infections.estimate == pytest.approx(
        TABLE["infections"][late].sum(), rel=0.25
    )
    before = mj.Interval.of(found.infected_before)
    assert before.lower < TABLE["infections"][~late].sum() < before.upper


@pytest.mark.parametrize("cases", [[0] * 59 + [1], [1] + [0] * 59, [0, 0, 0, 0, 0, 1] * 10])
def test_a_village_with_no_deaths(cases):
    table = TABLE[["date"]][:60].assign(cases=cases, deaths=0, population=500)
    total = fit(mj.read(table, cumulative=False)).total_infections
    assert sum(cases) <= total.lower < total.estimate < total.upper <= 500


def test_years_of_waves_and_dates_outside_the_preset():
    table = mj.simulate(3, days=460, reported_rate=0.25, fatality_ratio=0.008)
    found = fit(table, ifr=0.008)
    assert found.total_infections.estimate == pytest.approx(table["infections"].sum(), rel=0.2)
    assert np.corrcoef(found.paths.total[0], table["infections"])[0, 1] > 0.95
    assert any("preset covid-2020 describes" in warning for warning in found.warnings)


def test_rt_matches_euler_lotka_in_a_users_model():
    growing = np.round(50 * np.exp(0.05 * np.arange(90)))
    table = TABLE[["date"]].assign(cases=growing, population=10**9)
    found = fit(mj.read(table, cumulative=False), model=find_model("examples/seirm.py:Seirm"))
    np.testing.assert_allclose(found.paths.rt[0, 20:75], (1 + 0.05 * 3) * (1 + 0.05 * 5), rtol=0.03)


def test_seir_hd_gives_the_same_total_and_a_symptomatic_rate(plain):
    found = fit(model="seir-hd")
    assert found.total_infections.estimate == pytest.approx(
        plain.total_infections.estimate, rel=0.1
    )
    ill_days = found.paths.symptomatic[0].sum() * POPULATION
    assert ill_days / found.total_infections.estimate == pytest.approx(0.5125 / 0.1818, rel=0.2)


def test_a_column_of_zero_deaths_beside_many_cases_is_left_out_aloud():
    found = fit(TABLE.assign(deaths=0, cases=5 * TABLE["cases"]), use="cases,deaths")
    assert found.basis["sources"] == ["cases"]
    assert any("taken as unreported" in warning for warning in found.warnings)


def test_infections_never_exceed_the_population():
    population = int(3 * TABLE["cases"].sum())
    found = fit(TABLE.assign(population=population), use="cases,deaths")
    assert found.paths.total.sum(axis=1).max() <= population * (1 + 1e-9)
    assert any("of the population" in warning for warning in found.warnings)
