import dataclasses
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mdl_jax as mj
from benchmarks.rules import infections_by_rule
from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram, parameters
from mdl_jax.mdl.baseline import base_infer
from mdl_jax.mdl.conventions import CONVENTIONS
from mdl_jax.mdl.periods import automatic_periods, given_periods
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Search
from mdl_jax.mdl.smoothing import smooth
from mdl_jax.settings import STAGES
from tests import reference

pytestmark = pytest.mark.usefixtures("float64")
PROGRAM = CountProgram(mj.Saphire(), mj.Solver())


def surveillance(cases, population=1e6):
    series = pd.Series(cases, pd.date_range("2020-03-01", periods=len(cases)))
    return mj.read(series, population=population, cumulative=False)


def both_steps(problem, stages, starting_rate=0.23, calibrator=None):
    rng, period = np.random.default_rng(0), range(problem.data.days)
    baseline = base_infer(problem, [period], np.array([starting_rate]), mj.Mode(), rng)[0]
    repeated = lanes.take(baseline, np.zeros(99, int))
    search = Search(problem, calibrator or mj.Mode(), STAGES[stages], rng)
    first = search.step_one(period, problem.starting_states(ALPHA_GRID), ALPHA_GRID, repeated)
    return baseline, first, search.step_two(first, repeated)


@pytest.fixture
def problem():
    cases = reference.peaked_outbreak(0.2, 0, days=40, population=1e7, b=0.6)[0]
    return Problem.of(surveillance(cases, 1e7), PROGRAM, mj.Conventions())


def test_the_authors_conventions_give_the_published_values(real_data):
    data = mj.read(real_data / "minneapolis-period-1.csv", cumulative=False)
    conventions = dataclasses.replace(CONVENTIONS["authors"], smoothing_days=1)  # Already smooth.
    program = CountProgram(mj.Saphire(), mj.Solver.named(conventions.solver))
    problem = Problem.of(data, program, conventions)

    def posterior_mean(calibration, lane):
        window, fit, _ = lanes.take(calibration, lane)
        z = mj.Nuts(draws=1000).sample(program, window, fit, np.random.default_rng(0)).z
        named = parameters(program, None, z.reshape(-1, 2))
        return named["transmission"].mean(), named["ascertainment"].mean()

    baseline, candidates, _ = both_steps(problem, "none", starting_rate=0.04)
    assert posterior_mean(baseline, 0) == pytest.approx((0.5167, 0.1440), rel=0.01)
    assert posterior_mean(candidates.calibration, 6) == pytest.approx((0.6485, 0.0825), rel=0.01)
    assert posterior_mean(both_steps(problem, "none")[0], 0)[1] == pytest.approx(0.54, rel=0.01)
    state = [3_832_906, 5826, 3718, 216, 3290, 263, 11_263]
    np.testing.assert_allclose(candidates.calibration.course.end_state[6], state, rtol=0.01)


@pytest.mark.parametrize("stages", ["gradient", "nelder-mead", "both"])
def test_refinement_keeps_its_constraints_and_reports_the_exact_cost(problem, stages):
    baseline, first, second = both_steps(problem, stages)
    infections, cases = second.infections[:, :40], problem.cases
    np.testing.assert_allclose(infections.sum(axis=1), cases.sum() / ALPHA_GRID, rtol=1e-10)
    assert (infections >= cases).all()
    assert (second.cost.bits <= first.cost.bits).all()
    assert (second.cost.bits < first.cost.bits).mean() > 0.8

    window, fit, course = second.calibration
    again = mj.Mode().locate(PROGRAM, window, fit.z + 0.05, None)
    np.testing.assert_allclose(again.z, fit.z, atol=2e-3)
    theta, total = baseline.course.theta[0], course.incidence.total[:, :40]
    rate = course.incidence.reported.sum(axis=1, keepdims=True) / total.sum(axis=1, keepdims=True)
    sent = (
        np.tile(theta, (99, 1)),
        course.theta - theta,
        rate * infections - baseline.course.incidence.reported[0, :40],
        (infections - cases) / (1 - rate) - total,
    )
    np.testing.assert_allclose(second.cost.bits, reference.real_bits(np.hstack(sent)).sum(axis=1))


def test_nuts_at_every_grid_point_agrees_with_the_modes(problem):
    sampled = both_steps(problem, "none", calibrator=mj.NutsGrid())[1].calibration.course.theta
    modes = both_steps(problem, "none")[1].calibration.course.theta
    np.testing.assert_allclose(sampled, modes, rtol=0.01)
    assert (sampled != modes).all()


@pytest.mark.parametrize("rate", [0.05, 0.1, 0.2, 0.5])
def test_the_default_rule_recovers_the_rate_past_the_peak(rate):
    cases, total = reference.peaked_outbreak(rate, seed=0)
    found = infections_by_rule(surveillance(cases), ["refined"])["refined"].sum()
    assert cases.sum() / found == pytest.approx(rate, rel=0.2)
    assert found == pytest.approx(total, rel=0.2)


def test_automatic_periods_find_a_change_in_transmission():
    start = [1e7 - 400, 200, 100, 20, 80, 0, 0]
    states, before, _ = reference.solve(reference.saphire_field, start, 42, 0.7, 0.2, 1e7)
    after = reference.solve(reference.saphire_field, states[:, -1], 42, 0.25, 0.2, 1e7)[1]
    cases = np.random.default_rng(0).poisson(np.r_[before, after])
    problem = Problem.of(surveillance(cases, 1e7), PROGRAM, mj.Conventions())
    periods = automatic_periods(problem, 0.2, np.random.default_rng(0))
    assert 42 in [period.start for period in periods]
    assert len(periods) <= 3


@pytest.mark.parametrize(("rate", "whole"), [(0.1, True), (0.003, False)])
def test_a_wave_stays_whole_only_if_the_grid_holds_its_rate(rate, whole):
    cases = reference.peaked_outbreak(rate, seed=0)[0]
    problem = Problem.of(surveillance(cases), PROGRAM, mj.Conventions())
    assert (len(automatic_periods(problem, 0.23, np.random.default_rng(0))) == 1) == whole


def test_each_period_starts_where_the_winner_ended(problem):
    periods, rng = given_periods(problem, [date(2020, 3, 21)]), np.random.default_rng(0)
    assert periods == [range(20), range(20, 40)]
    baselines = base_infer(problem, periods, np.array([0.23]), mj.Mode(), rng)
    choices = Search(problem, mj.Mode(), (), rng).run(
        periods, baselines, ALPHA_GRID[None], ["paper"]
    )
    for first, second in (baselines, [choice.winner.calibration for choice in choices]):
        np.testing.assert_array_equal(second.window.state, first.course.end_state)


@given(arrays(float, st.integers(14, 60), elements=st.integers(0, 1000)), st.integers(1, 21))
def test_smoothing_keeps_the_total(daily, window):
    smoothed = smooth(daily, window)
    assert smoothed.sum() == pytest.approx(daily.sum())
    assert (smoothed >= 0).all()


def test_smoothing_removes_weekdays_and_keeps_growth_to_the_ends():
    weekdays = np.resize([3.0, 1, 1, 1, 1, 0, 0], 42)
    np.testing.assert_allclose(smooth(100 * weekdays, 14), 100)
    growing = 1000 * np.exp(0.1 * np.arange(42))
    np.testing.assert_allclose(smooth(growing, 14), growing, rtol=1e-3)
