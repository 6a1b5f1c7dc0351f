from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize, stats

from mdl_jax.bounds import SIkJAlpha, estimate_bounds, learners
from mdl_jax.bounds.series import Series, Span

PAPER = SIkJAlpha([0.4, 0.2], 1e6, stage_days=3, reported_share=0.1)
PAPER_SEEDING = [0] * 6 + [10]


def day(number):
    return date(2020, 3, 1) + timedelta(days=number)


def on_papers_simulation(as_data, start, split, end, seed=None):
    data = as_data(PAPER.simulate(PAPER_SEEDING, 120, seed=seed).cases)
    window = {"window_start": day(start), "early_end": day(split), "window_end": day(end)}
    return estimate_bounds(data, stages=2, stage_days=3, smoothing=1, **window)


def test_the_papers_simulation_is_recovered_around_the_peak(as_data):
    for learner in on_papers_simulation(as_data, 7, 36, 66).learners.values():
        assert 1 / learner.factor == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_the_papers_simulation_is_recovered_through_noise(as_data, seed):
    result = on_papers_simulation(as_data, 7, 36, 66, seed)
    for learner in (result.fixed_rate, result.incremental):
        assert 1 / learner.factor == pytest.approx(0.1, rel=0.15)
    assert result.ceiling >= 10


@pytest.mark.parametrize("seed", [None, 0, 1])
@pytest.mark.parametrize(("window", "word"), [((16, 26, 36), "before"), ((76, 86, 96), "after")])
def test_the_early_and_late_windows_are_unreliable(as_data, seed, window, word):
    for learner in on_papers_simulation(as_data, *window, seed).learners.values():
        assert not learner.reliable and word in learner.reason
        assert {learner.factor, learner.lower, learner.upper, learner.rates} == {None}


def test_two_stages_that_steady_growth_cannot_tell_apart_widen_the_limits(as_data):
    result = on_papers_simulation(as_data, 25, 36, 66)
    assert result.fixed_rate.interval_upper < 10 <= result.ceiling
    assert any("proved only" in warning for warning in result.warnings)


@pytest.mark.parametrize("learn", [learners.incremental, learners.curve_fit])
@pytest.mark.parametrize("smoothing", [1, 7, 14])
def test_smoothing_does_not_bias_the_joint_learners(wave, learn, smoothing):
    fit = learn(Series.from_cases(wave.cases, 1e6, smoothing=smoothing), Span(35, 45, 80))
    assert [*fit.rates, fit.factor] == pytest.approx([0.26, 10], rel=1e-5)


@pytest.mark.parametrize("form", ["one-step", "curve"])
def test_both_fixed_rate_forms_bracket_the_truth(as_data, wave, form):
    learner = estimate_bounds(as_data(wave.cases), fixed_rate_form=form).fixed_rate
    assert 9.5 < learner.factor < 10 <= learner.upper < 11


def test_the_incremental_interval_matches_scipys_curve_fit():
    cases = SIkJAlpha([0.26], 1e6, reported_share=0.1).simulate([10] * 7, 120, seed=0).cases
    total, days = np.cumsum(cases), np.arange(35, 81)

    def equation_4(_, rate, share):
        return (1 - total[days - 1] / (share * 1e6)) * rate * (total[days - 1] - total[days - 8])

    (rate, share), covariance = optimize.curve_fit(equation_4, days, cases[days], [0.3, 0.2])
    margin = stats.t.ppf(0.975, len(days) - 2) * np.sqrt(covariance[1, 1])
    fit = learners.incremental(Series.from_cases(cases, 1e6), Span(35, 45, 80))
    assert [*fit.rates, fit.share, fit.margin] == pytest.approx([rate, share, margin], rel=1e-4)


@pytest.mark.parametrize("learn", [learners.incremental, learners.curve_fit])
def test_intervals_on_smoothed_noise_mostly_cover_the_truth(wave, learn):
    draws = np.random.default_rng(0).poisson(wave.cases, (40, 120)).astype(float)
    fits = [learn(Series.from_cases(cases, 1e6, smoothing=7), Span(35, 45, 80)) for cases in draws]
    assert np.mean([abs(fit.share - 0.1) <= fit.margin for fit in fits]) >= 0.75


def test_sensitivities_match_finite_differences_of_the_model(wave):
    def next_day(rate, share):
        return SIkJAlpha([rate], 1e6, reported_share=share).forecast(wave.cases[:60], 1)[0]

    by_share, by_rate = Series.from_cases(wave.cases, 1e6).sensitivities(np.array([0.26]), 10)
    here, step = next_day(0.26, 0.1), 1e-7
    assert by_share[60] == pytest.approx((next_day(0.26, 0.1 + step) - here) / step, rel=1e-4)
    assert by_rate[60, 0] == pytest.approx((next_day(0.26 + step, 0.1) - here) / step, rel=1e-4)


def test_a_new_window_compiles_nothing(wave):
    series = Series.from_cases(wave.cases, 1e6, smoothing=7)
    learners.curve_fit(series, Span(35, 45, 80))
    compiled = learners._curve._cache_size(), learners._one_step._cache_size()
    learners.curve_fit(series, Span(40, 50, 71))
    assert (learners._curve._cache_size(), learners._one_step._cache_size()) == compiled
