"""Reporting habits: totals, gaps, padding, corrections, back-logs and repeated dates."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mdl_jax.data import read, spread_backlogs
from mdl_jax.errors import InputError

NAN = np.nan
WAVE = np.random.default_rng(1).poisson(5 + 300 * np.exp(-(((np.arange(70) - 40) / 14) ** 2)))


def test_totals_are_detected_and_said(series):
    data = read(series(WAVE.cumsum()))
    assert_array_equal(data.cases.values, WAVE)
    assert "looks cumulative" in data.warnings[0]
    assert not read(series(WAVE)).warnings


def test_a_short_rise_needs_a_flag(series):
    with pytest.raises(InputError, match="--cumulative or --daily"):
        read(series([1, 2, 4, 7, 12, 20]))


def test_a_flag_against_the_shape_is_obeyed_with_a_warning(series):
    data = read(series(WAVE.cumsum()), cumulative=False)
    assert data.cases.total == WAVE.cumsum().sum()
    assert "looks cumulative" in data.warnings[0]


def test_each_stream_has_its_own_kind(series):
    data = read(pd.DataFrame({"cases": series(WAVE), "deaths": series((WAVE // 10).cumsum())}))
    assert (data.cases.total, data.deaths.total) == (WAVE.sum(), (WAVE // 10).sum())


def test_no_giant_first_day(series):
    totals = series(WAVE.cumsum())
    for data in (read(totals[34:]), read(totals, start=totals.index[35])):
        assert data.start == totals.index[35].date()
        assert data.cases_before == WAVE[:35].sum()
        assert_array_equal(data.cases.values, WAVE[35:])


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("padded", [False, True])
def test_weekly_reports(series, cumulative, padded):
    weeks = WAVE.reshape(-1, 7).sum(axis=1)
    counts = series(np.kron(weeks, [0] * 6 + [1])) if padded else series(weeks, step=7)
    data = read(counts.cumsum() if cumulative else counts, cumulative=cumulative)
    assert_allclose(data.cases.daily(), np.repeat(weeks / 7, 7))
    assert not data.repairs


def test_clean_weekly_reports_get_one_plain_note(series):
    data = read(series(WAVE.reshape(10, 7).sum(axis=1), step=7), cumulative=False)
    assert data.warnings == ("cases: read as weekly totals (10 reports).",)


def test_zeros_after_the_last_weekly_report_are_still_to_come(series):
    data = read(series([70, 0, 0, 0, 0, 0, 0] * 4), cumulative=False)
    assert np.isnan(data.cases.daily()[-6:]).all()
    assert_allclose(data.cases.daily()[:-6], 10)


def test_a_switch_from_daily_to_weekly(series):
    counts = series([10] * 14 + ([NAN] * 6 + [70]) * 4).dropna()
    assert_allclose(read(counts, cumulative=False).cases.daily(), 10)


def test_irregular_reports(series):
    counts = series([20, NAN, 20, NAN, NAN, 30, NAN, NAN, NAN, 40, NAN, 20])
    assert_allclose(read(counts, cumulative=False).cases.daily(), 10)


def test_start_splits_a_weekly_report(series):
    data = read(series([70, 140, 70], step=7), cumulative=False, start="2020-03-07")
    assert (data.cases_before, data.cases.total) == (150, 130)


@pytest.mark.parametrize("weekend", [0, NAN])
def test_monday_catch_up_is_ordinary(series, weekend):
    counts = series([50] * 5 + [weekend, weekend, 150, 50, 50, 50, 50] * 4)
    data = read(counts, cumulative=False)
    assert_allclose(data.cases.daily(), 50)
    assert not data.repairs


@pytest.mark.parametrize("rate", [0.05, 0.15, 0.5, 2, 5])
def test_true_zeros_of_a_small_county_stay(series, rate):
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(rate, 300)
        data = read(series(counts))
        assert_array_equal(data.cases.values, counts)
        assert not data.warnings


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [("auto", [NAN, 8]), ("missing", [NAN, 8]), ("zero", [0, 8]), ("next", [4, 4])],
)
def test_missing_zero_and_next(series, gaps, expected):
    data = read(series([5, 0, 6, NAN, 8, 3, 4]), cumulative=False, gaps=gaps)
    assert_array_equal(data.cases.daily(), [5, 0, 6, *expected, 3, 4])


@pytest.mark.parametrize("hole", [NAN, 0])
def test_a_gap_in_a_total_arrives_with_the_next_report(series, hole):
    assert_allclose(read(series([10, 20, hole, 40, 50]), cumulative=True).cases.daily(), 10)


def test_negative_policies(series):
    counts = series([10, 20, 30, 40, -10, 25])
    data = read(counts)
    assert_allclose(data.cases.values, [9, 18, 27, 36, 0, 25])
    assert "1 negative report (largest -10 on 2020-03-06)" in data.repairs[0]
    assert_array_equal(read(counts, negatives="mask").cases.values, [10, 20, 30, 40, NAN, 25])
    with pytest.raises(InputError, match="--negatives"):
        read(counts, negatives="refuse")


def test_an_undone_typo_leaves_the_rest_alone(series):
    assert_array_equal(read(series([10, 12, 1011, -1000, 9])).cases.values, [10, 12, 11, 0, 9])


def test_backlogs(series):
    counts = series([100] * 40 + [3000] + [100] * 10)
    flagged = read(counts, cumulative=False)
    assert (flagged.cases.backlogs, flagged.cases.values[40]) == ((40,), 3000)
    assert "3,000 on 2020-04-11" in flagged.repairs[0]
    expected = [100] * 12 + [200] * 29 + [100] * 10
    assert_allclose(spread_backlogs(flagged.cases).values, expected)
    assert_allclose(read(counts, cumulative=False, backlogs="spread").cases.values, expected)
    assert read(counts, cumulative=False, backlogs="mask").cases.total == 5000


def test_fast_growth_is_no_backlog(series):
    assert not read(series(np.round(1.6 ** np.arange(20))), cumulative=False).repairs


def test_repeated_dates(write):
    text = "date,new_cases\n2020-03-01,4\n2020-03-02,2\n2020-03-02,{}\n"
    copied = read(write(text.format(2)))
    assert copied.cases.total == 6 and "repeated date" in copied.repairs[0]
    with pytest.raises(InputError, match=r"line 4.*--duplicates"):
        read(write(text.format(3)))
    assert read(write(text.format(3)), duplicates="sum").cases.total == 9
    assert read(write(text.format(3)), duplicates="last").cases.total == 7


def test_a_fault_after_the_end_has_no_effect(write):
    path = write("date,new_cases\n2020-03-01,4\n2020-03-02,oops\n2020-03-03,1\n2020-03-03,2\n")
    assert read(path, end="2020-03-01").end == date(2020, 3, 1)


REPORTS = st.lists(
    st.one_of(st.integers(-30, 100), st.sampled_from([0, 0, NAN, 5000])), min_size=2, max_size=60
).map(lambda values: np.array([3, *values, 3], dtype=float))


@given(REPORTS, st.booleans(), st.sampled_from(["flag", "spread"]), st.integers(0, 3))
def test_cleaning_keeps_the_total_and_the_contract(series, values, cumulative, backlogs, skip):
    counts = series(values)
    source = counts.cumsum() if cumulative else counts
    source = source.where(source != 0) if cumulative else source
    data = read(source, cumulative=cumulative, backlogs=backlogs, start=counts.index[skip])
    assert data.cases.total + data.cases_before == pytest.approx(max(counts.sum(), 0), abs=1e-6)
    filed = np.flatnonzero(data.cases.spans)
    assert_array_equal(filed, np.flatnonzero(data.cases.values >= 0))
    assert (np.diff(filed, prepend=-1) >= data.cases.spans[filed]).all()
    assert set(data.cases.backlogs) <= set(filed)
    assert set(data.repairs) <= set(data.warnings)


@given(REPORTS, REPORTS, st.sampled_from([None, False, True]))
def test_the_future_changes_nothing(series, past, future, cumulative):
    def outcome(values):
        try:
            data = read(series(values), end=series(past).index[-1], cumulative=cumulative)
        except InputError as error:
            return str(error)
        return repr((data.start, data.cases, data.cases_before, data.warnings))

    assert outcome(np.r_[past, future]) == outcome(past)


def test_small_weekly_counts_with_true_zero_weeks(series):
    cases, deaths = [1, 0, 2, 3, 0, 0, 1, 4, 2, 0, 1, 5, 0], [0] * 11 + [1, 0]
    padded = [series(np.kron(weeks, [0] * 6 + [1])) for weeks in (cases, deaths)]
    data = read(pd.concat(padded, axis=1, keys=["new_cases", "new_deaths"]))
    assert_allclose(data.cases.daily(), np.repeat(cases, 7) / 7)
    assert_allclose(data.deaths.daily(), np.repeat(deaths, 7) / 7)
