from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdl_jax import storage
from mdl_jax.bounds import SIkJAlpha, estimate_bounds, load
from mdl_jax.data import Counts
from mdl_jax.errors import InputError


def test_the_window_is_found_around_the_peak(reliable, wave):
    window = reliable.window
    assert window.start < window.early_end < window.peak < window.end == reliable.valid_until
    assert (window.end - window.start).days == 41
    assert (window.peak - reliable.start).days - 3 == pytest.approx(wave.cases.argmax(), abs=1)
    assert 10 <= reliable.ceiling < 11 and reliable.reason is None


def test_the_ceiling_lies_just_above_the_true_infections_for_the_true_isolated_share(as_data):
    model = SIkJAlpha([0.26], 1e6, reported_share=0.1, isolated_share=0.4)
    outbreak = model.simulate([10] * 7, 120)
    ratio = estimate_bounds(as_data(outbreak.cases)).infection_ceiling(0.4)
    ratio = ratio / outbreak.infections.cumsum()
    assert np.isfinite(ratio).sum() == 42
    assert 1 <= np.nanmin(ratio) <= np.nanmax(ratio) < 1.1


def test_a_reliable_learner_forecasts_the_rest_of_the_wave(reliable):
    after = reliable.curves.cases[reliable.dates > np.datetime64(reliable.window.end)]
    np.testing.assert_allclose(reliable.forecast(14, "curve-fit"), after[:14], rtol=1e-3)


def test_cases_before_the_data_count_towards_the_total(as_data, wave):
    result = estimate_bounds(as_data(wave.cases[25:], cases_before=wave.cases[:25].sum()))
    assert result.incremental.factor == pytest.approx(10, rel=1e-5)


def test_data_before_the_peak_give_a_reason_and_no_number(too_early):
    assert (too_early.ceiling, too_early.valid_until, too_early.max_infections) == (None,) * 3
    assert "no clear peak" in too_early.reason
    assert np.isnan(too_early.infection_ceiling()).all()
    with pytest.raises(InputError, match="no forecast"):
        too_early.forecast(7)


def test_a_late_t_f_fails_test_1_for_the_fixed_rate_learner_only(as_data, wave):
    result = estimate_bounds(as_data(wave.cases), early_end="2020-05-05")
    assert [it.status for it in result.learners.values()] == ["test-1", "reliable", "reliable"]
    assert result.ceiling is None


def test_a_wave_cut_off_by_a_lockdown_fails_test_2(as_data, wave):
    cases = np.append(wave.cases[:45], wave.cases[44] * 0.97 ** np.arange(1, 60))
    result = estimate_bounds(as_data(cases), window_start="2020-03-20", window_end="2020-06-10")
    assert result.incremental.status == "test-2" and result.incremental.factor is None


def test_full_reporting_is_out_of_range(as_data):
    cases = SIkJAlpha([0.26], 1e6).simulate([10] * 7, 120).cases
    result = estimate_bounds(as_data(cases))
    assert {learner.status for learner in result.learners.values()} == {"out-of-range"}


def test_the_first_of_two_waves_is_used(as_data, wave, reliable):
    result = estimate_bounds(as_data(np.append(wave.cases, 2 * wave.cases)))
    assert (result.window, result.ceiling) == (reliable.window, reliable.ceiling)


def test_gaps_are_filled_with_a_warning(as_data, wave):
    cases = wave.cases.copy()
    cases[[50, 51, 119]] = np.nan
    result = estimate_bounds(as_data(cases))
    assert result.incremental.factor == pytest.approx(10, rel=0.01)
    assert "(2) were filled in" in result.warnings[0]


def test_weekly_reports_give_nearly_the_same_factor(as_data, wave):
    values, spans = np.full(119, np.nan), np.zeros(119, int)
    values[6::7], spans[6::7] = wave.cases[:119].reshape(-1, 7).sum(axis=1), 7
    result = estimate_bounds(replace(as_data(values), cases=Counts(values, spans)))
    assert result.incremental.factor == pytest.approx(10, rel=0.1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=20)
@given(
    levels=st.lists(st.sampled_from([0, 0, 1, 30, 500, 9000]), min_size=4, max_size=8).filter(any),
    form=st.sampled_from(["one-step", "curve"]),
)
def test_any_counts_give_ordered_numbers_or_a_reason(as_data, levels, form):
    cases = np.random.default_rng(0).poisson(np.repeat(levels, 9))
    for it in estimate_bounds(as_data(cases), fixed_rate_form=form).learners.values():
        if it.reliable:
            assert 1 < it.lower <= it.factor <= it.upper < np.inf
        else:
            assert it.reason and it.factor is None


@pytest.mark.parametrize(
    "given_days",
    [
        {"window_start": date(2020, 4, 1)},
        {"window_end": date(2020, 5, 20)},
        {"early_end": date(2020, 3, 20)},
        {"window_start": date(2020, 3, 14), "early_end": date(2020, 5, 20)},
        {"early_end": date(2020, 3, 20), "window_end": date(2020, 6, 28)},
    ],
)
def test_days_given_by_hand_are_kept(as_data, wave, given_days):
    window = estimate_bounds(as_data(wave.cases), **given_days).window
    assert window.start < window.early_end < window.end
    for name, day in given_days.items():
        assert getattr(window, name.removeprefix("window_")) == day


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_start": "2020-03-02"}, "from 2020-03-14 to 2020-06-15"),
        ({"window_start": "2020-05-01", "window_end": "2020-04-01"}, "--window-end"),
        ({"early_end": "soon"}, "not a date"),
        ({"stages": 0}, "--stages"),
        ({"window_days": 5}, "--window-days"),
        ({"smoothing": 200}, "the fit needs"),
        ({"peak_tolerance": float("nan")}, "--peak-tolerance"),
        ({"fixed_rate_form": "spline"}, "one-step or curve"),
        ({"isolated_share": 50}, "--isolated-share"),
        ({"isolated_share": 0.95}, "below the reported cases"),
    ],
)
def test_bad_settings_are_refused(as_data, wave, options, message):
    with pytest.raises(InputError, match=message):
        estimate_bounds(as_data(wave.cases), **options)


@pytest.mark.parametrize("name", ["reliable", "too_early"])
def test_a_saved_result_loads_whole(request, tmp_path, name):
    result = request.getfixturevalue(name)
    result.save(tmp_path / "run")
    loaded = load(tmp_path / "run")
    assert (loaded.learners, loaded.window) == (result.learners, result.window)
    assert (loaded.settings, loaded.warnings) == (result.settings, result.warnings)
    for column, values in result.to_frame().drop(columns="date").items():
        np.testing.assert_allclose(loaded.to_frame()[column], values, rtol=1e-8)
    with pytest.raises(ValueError, match="read-only"):
        loaded.curves.cases[0] = 1


def test_a_damaged_or_foreign_folder_is_refused(reliable, tmp_path):
    reliable.save(tmp_path)
    (tmp_path / "bounds.csv").write_text("date\n")
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path)
    storage.write_json(tmp_path / "summary.json", {"format_version": 1, "method": "mdl"})
    with pytest.raises(InputError, match="another method"):
        load(tmp_path)
