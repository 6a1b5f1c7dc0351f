import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mdl_jax.bounds import SIkJAlpha, solve_delta
from mdl_jax.bounds.learners import fixed_rate
from mdl_jax.bounds.reliability import guarantee, range_problem
from mdl_jax.bounds.series import Series, Span

N = 1e6


@settings(max_examples=200)
@given(share=st.floats(0.01, 0.99), used=st.floats(0.01, 0.99), early=st.floats(0.001, 0.6))
def test_delta_is_the_smallest_solution_of_equations_11_and_12(share, used, early):
    r_max = used * share * N
    r_f = early * r_max

    def implied(delta):
        epsilon = r_f * (1 - (1 - delta) * share) / ((N - r_f) * (1 - delta) * share)
        return N * epsilon * share / r_max

    delta = solve_delta(share, r_f, r_max, N)
    if delta is not None:
        assert 0 < delta < 1
        assert implied(delta) == pytest.approx(delta, rel=1e-9)
    smaller = np.linspace(0, delta or 1, 500, endpoint=False)
    assert np.all(implied(smaller) > smaller)


@settings(max_examples=200)
@given(
    reproduction=st.floats(1.1, 3),
    share=st.floats(0.01, 0.8),
    smoothing=st.sampled_from([1, 7, 14]),
    where=st.tuples(*[st.floats(0, 1)] * 3),
)
def test_the_worst_case_holds_without_noise_whenever_test_1_passes(
    reproduction, share, smoothing, where
):
    cases = SIkJAlpha([reproduction / 7], N, reported_share=share).simulate([1] * 7, 440).cases
    series = Series.from_cases(cases, N, smoothing=smoothing)
    split = round(np.interp(where[0], [0, 1], [series.first + 6, series.new.argmax()]))
    start = round(np.interp(where[1], [0, 1], [series.first, split - 6]))
    span = Span(start, split, round(np.interp(where[2], [0, 1], [split + 7, series.last])))
    fit = fixed_rate(series, span)
    assume(range_problem(fit, series, span) is None)
    bound = guarantee(fit, series, span)
    assume(bound is not None)
    assert fit.factor <= (1 + 1e-6) / share
    assert bound[1] >= (1 - 1e-6) / share


def test_the_papers_worst_case_can_be_too_low_and_ours_is_not():
    cases = SIkJAlpha([1.1 / 7], N, reported_share=0.025).simulate([100] * 7, 365).cases
    series, span = Series.from_cases(cases, N), Span(60, 66, 364)
    fit = fixed_rate(series, span)
    delta, worst = guarantee(fit, series, span)
    assert 1 / ((1 - delta) * (fit.share - fit.margin)) < 40 <= worst
