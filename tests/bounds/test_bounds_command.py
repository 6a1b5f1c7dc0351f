import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from mdl_jax.report import style
from mdl_jax.report.bounds import bounds_page
from mdl_jax.report.figures import learnability


@pytest.fixture
def cases_file(tmp_path, wave):
    dates = pd.date_range("2020-03-01", periods=120)
    table = pd.DataFrame({"date": dates, "cases": wave.cases.round(), "population": 1_000_000})
    table.to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def test_the_command_writes_the_summary_that_it_prints(cli, cases_file, tmp_path):
    run = cli("bounds", cases_file, "--out", tmp_path / "run", "--json")
    summary = json.loads(run.out)
    assert run.status == 0
    assert summary == json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["method"], summary["population"]) == ("bounds", 1e6)
    assert list(summary["learners"]) == ["fixed-rate", "incremental", "curve-fit"]
    for learner in summary["learners"].values():
        assert learner["reliable"] and learner["lower"] < learner["factor"] < learner["upper"]
        assert learner["factor"] == pytest.approx(10, rel=0.05)
    assert "at most" in (tmp_path / "run" / "report.html").read_text()


def test_no_ceiling_yet_is_a_result_and_not_an_error(cli, cases_file, tmp_path):
    run = cli("bounds", cases_file, "--end", "2020-04-10", "--out", tmp_path / "run")
    assert run.status == 0 and "no reliable ceiling" in run.out
    assert re.search(r"fixed-rate +- +- +- ", run.out)


def test_a_bad_window_is_one_line_and_writes_nothing(cli, cases_file, tmp_path):
    run = cli("bounds", cases_file, "--window-end", "2031-01-01", "--out", tmp_path / "run")
    assert run.status == 2 and run.err.startswith("error: --window-end")
    assert not (tmp_path / "run").exists()


def test_new_yorks_ceiling_is_above_its_antibody_survey(cli, real_data, tmp_path):
    where = ["--region", "New York state", "--population", 19_453_561, "--end", "2020-05-31"]
    jhu = real_data / "jhu" / "time_series_covid19_confirmed_US.csv"
    run = cli("bounds", jhu, *where, "--out", tmp_path, "--json")
    # The paper quotes the state's survey of early May 2020: 12.3% infected.
    assert json.loads(run.out)["ceiling"]["infections"] > 0.123 * 19_453_561


def test_the_page_is_self_contained_and_escapes_users_text(reliable):
    page = bounds_page(replace(reliable, region="<script>$x^$", warnings=("a <b> c",)))
    assert "<script>" not in page and "&lt;script&gt;$x^$" in page and "a &lt;b&gt; c" in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    assert f"{reliable.max_infections:,.0f}" in page


def test_the_page_of_an_unreliable_run_states_no_ceiling(too_early):
    page = bounds_page(too_early)
    assert too_early.reason in page and "at most" not in page
    assert set(re.findall(r'<td class="number">(.*?)</td>', page)) == {"-"}


def test_the_learnability_plot_shows_the_reported_rate_mattering_only_later(reliable):
    by_share, by_rate = (line.get_ydata() for line in learnability(reliable).axes[0].lines)
    assert by_share[15] < 0.01 * by_rate[15]
    assert by_share[75] > by_rate[75]


def test_figures_keep_dollar_signs_and_separate_thousands():
    figure, (axes,) = style.new_figure()
    axes.plot([0, 2e6])
    axes.set_title(style.literal(r"$\nonsense{$"))
    style.count_axis(axes)
    figure.draw_without_rendering()
    assert "2,000,000" in [label.get_text() for label in axes.get_yticklabels()]
