import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax import comparison, estimation
from mdl_jax.bounds import SIkJAlpha
from mdl_jax.comparison import compare

QUICK = ("--calibrator", "mode", "--mapped-draws", 4)


@pytest.fixture(scope="module")
def settings():
    return mj.Settings.of(calibrator="mode", mapped_draws=4)


@pytest.fixture(scope="module")
def data():
    return mj.read(mj.simulate(0, days=80), name="<b>Simville</b>")


@pytest.fixture(scope="module")
def everything(data, settings):
    return compare(data, settings, formula_steps=100)


@pytest.fixture(scope="module")
def wave(settings):
    """Cases alone, from a wave with 10 infections per case that sets a ceiling."""
    cases = SIkJAlpha([0.26], 1e6, reported_share=0.1).simulate([10] * 7, 100).cases
    table = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=100), "cases": cases})
    data = mj.read(table, population=1e6, cumulative=False)
    return compare(data, settings, methods=["evidence", "base", "formula", "bounds"])


@pytest.fixture
def cases_csv(tmp_path):
    mj.simulate(0, days=80).to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def test_each_row_is_that_methods_own_answer(everything, data):
    table = everything.to_frame().set_index("method")
    assert list(table["status"]) == ["ok", "ok", "ok", "ok", "no ceiling"]
    assert table.loc["bounds", "reason"] == mj.estimate_bounds(data).reason
    alone = mj.estimate(data, method="base", calibrator="mode", mapped_draws=4)
    assert tuple(table.loc["base", ["infections", "lower", "upper"]]) == alone.total_infections
    estimates = table.drop("bounds")
    np.testing.assert_allclose(estimates["per_case"] * data.cases.total, estimates["infections"])


def test_formula_is_not_shown_the_truth(everything, data):
    assert everything.truth == data.infections.total
    assert everything.runs["formula"].summary()["truth"]["source"] == "deaths"


def test_methods_that_need_more_than_cases_are_left_out_with_the_reason(wave):
    assert list(wave.runs) == ["base", "bounds"]
    assert "only cases" in wave.left_out["evidence"]
    assert "no tests or deaths" in wave.left_out["formula"]
    assert not wave.failed


def test_ceiling_is_drawn_over_the_estimates(wave):
    axes, bounds = wave.plot().axes[0], wave.runs["bounds"]
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert set(lines) == {"base", "Ceiling"}
    np.testing.assert_array_equal(lines["Ceiling"], bounds.infection_ceiling())
    assert axes.get_ylim()[1] > bounds.max_infections


@pytest.mark.parametrize(
    "within, before, breach", [(0.99, 0, False), (1.01, 0, True), (0.9, 0.11, True)]
)
def test_breach_is_judged_on_the_ceilings_last_day(wave, within, before, breach):
    base, bounds = wave.runs["base"], wave.runs["bounds"]
    day = (bounds.valid_until - base.data.start).days
    assert day + 1 < base.data.days
    total = np.zeros_like(base.paths.total)
    total[:, day], total[:, day + 1] = within * bounds.max_infections, bounds.max_infections
    earlier = np.full(len(total), before * bounds.max_infections)
    moved = dataclasses.replace(
        base, paths=base.paths._replace(total=total), infected_before=earlier
    )
    result = dataclasses.replace(wave, runs={"base": moved, "bounds": bounds})
    assert list(result.above_ceiling()) == ["base"] * breach
    warned = [each for each in result.warnings if f"{bounds.valid_until}, above the" in each]
    assert len(warned) == breach


def test_a_warning_is_given_once_and_names_its_methods_unless_all_gave_it(everything):
    raised = {"evidence": ("All.",), "mdl": ("All.", "Two."), "base": ("Two.", "All.")}
    runs = {m: dataclasses.replace(everything.runs[m], warnings=raised[m]) for m in raised}
    assert dataclasses.replace(everything, runs=runs).warnings == ("All.", "mdl, base: Two.")


def test_no_ceiling_is_drawn_or_enforced_when_it_is_unreliable(everything):
    assert everything.above_ceiling() == {}
    assert "Ceiling" not in [line.get_label() for line in everything.plot().axes[0].lines]


def test_saved_comparison_loads_and_report_redraws_every_page(everything, cli, tmp_path):
    everything.save(tmp_path, report=False)
    assert comparison.load(tmp_path).summary() == everything.summary()
    assert cli("report", tmp_path).status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page + everything._repr_html_()
    for method in comparison.METHODS:
        assert f'href="{method}/report.html"' in page
        assert (tmp_path / method / "report.html").is_file()
    for method in ("bounds", "formula"):
        drawn = (part := tmp_path / method / "report.html").read_bytes()
        part.unlink()
        assert cli("report", part.parent).status == 0
        assert part.read_bytes() == drawn
    (tmp_path / "observed.csv").unlink()
    assert "incomplete or damaged" in cli("report", tmp_path).err


def test_failed_fit_exits_1_after_the_others_are_saved(cli, cases_csv, tmp_path, monkeypatch):
    run = estimation.run

    def all_but_mdl(data, settings, progress):
        if settings.method == "mdl":
            raise mj.FitError("No fit was found.")
        return run(data, settings, progress)

    monkeypatch.setattr(estimation, "run", all_but_mdl)
    out = tmp_path / "out"
    outcome = cli("compare", cases_csv, "--out", out, "--methods", "mdl,base", *QUICK, "--json")
    assert outcome.status == 1
    assert "warning: mdl failed: No fit was found." in outcome.err
    summary = json.loads(outcome.out)
    assert [row["status"] for row in summary["methods"].values()] == ["failed", "ok"]
    assert summary["methods"]["base"]["upper"] == mj.load(out / "base").total_infections.upper
    assert list(comparison.load(out).failed) == ["mdl"]


def test_command_prints_why_a_method_has_no_answer(cli, cases_csv, tmp_path):
    methods = ("--methods", "evidence,bounds")
    outcome = cli("compare", cases_csv, "--out", tmp_path / "out", "--use", "cases", *methods)
    assert outcome.status == 0
    assert "No method gave an estimate" in outcome.out
    assert "evidence: It needs deaths, tests or a serosurvey" in outcome.out


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--methods", "mdl,magic"), "--methods"),
        (("--isolated-share", 1.5), "--isolated-share"),
        (("--train-end", "soon"), "--train-end"),
        (("--formula-steps", 0), "--formula-steps"),
        (("--end", "2020-03-03", "--daily"), "No method gave a result"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, cases_csv, tmp_path, flags, cause):
    outcome = cli("compare", cases_csv, "--out", tmp_path / "out", *flags)
    assert outcome.status == 2
    assert cause in outcome.err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
