import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mdl_jax.report.figures import formula_exponent, formula_infections
from mdl_jax.report.formula import formula_page

QUICK = ("--steps", 60, "--runs", 1)
CONTRACT = "region,date,phase,cases,reported,total,"
CONTRACT += "cumulative_total,cumulative_lower,cumulative_upper,reported_rate"


def test_train_then_apply_to_data_without_deaths(cli, outbreak, write_input, tmp_path):
    run, later = tmp_path / "run", tmp_path / "later"
    trained = cli(
        "formula", write_input(outbreak()), "--out", run, "--train-end", "2020-06-15", *QUICK
    )
    assert trained.status == 0
    summary = json.loads((run / "summary.json").read_text())
    assert summary["method"] == "formula"
    assert summary["formula"]["text"] in trained.out
    assert summary["formula"]["latex"] in trained.out
    assert "data:image/png" in (run / "report.html").read_text()
    assert (run / "infections.csv").read_text().startswith(CONTRACT)

    new = write_input(replace(outbreak(days=180), deaths=None), name="new.csv")
    applied = cli("formula", new, "--apply", run, "--out", later, "--json")
    assert json.loads(applied.out)["formula"] == summary["formula"]
    before, after = (pd.read_csv(folder / "infections.csv") for folder in (run, later))
    assert len(after) == 180
    np.testing.assert_allclose(after["total"][:160], before["total"])


def test_a_column_can_be_the_truth(cli, outbreak, write_input, tmp_path):
    data = outbreak()
    flags = ("--column", "infections=known", "--smoothing", 1, *QUICK)
    assert cli("formula", write_input(data), "--out", tmp_path / "run", *flags).status == 0
    truth = pd.read_csv(tmp_path / "run" / "infections.csv")["truth"]
    np.testing.assert_allclose(truth, data.infections.values.round())


def test_all_regions_saves_the_others_when_one_has_no_tests(cli, outbreak, write_input, tmp_path):
    source = write_input(outbreak("A"), outbreak("B"), replace(outbreak("C"), tests=None))
    flags = ("--all-regions", "--ifr", 0.005, "--ifr", "B=0.0025", *QUICK)
    assert cli("formula", source, "--out", tmp_path / "run", *flags).status == 1
    regions = pd.read_csv(tmp_path / "run" / "regions.csv").set_index("region")
    assert regions["status"].to_dict() == {"A": "ok", "B": "ok", "C": "failed"}
    assert "no tests" in regions.loc["C", "message"]
    truth = pd.read_csv(tmp_path / "run" / "infections.csv").groupby("region")["truth"].sum()
    assert truth["B"] == pytest.approx(2 * truth["A"])


@pytest.mark.parametrize(
    "flags",
    [
        ("--separate",),
        ("--ifr", "high"),
        ("--apply", "nowhere"),
        ("--apply", ".", "--steps", 5),
        ("--truth", "nowhere"),
    ],
)
def test_bad_usage_is_one_line_and_writes_nothing(cli, outbreak, write_input, tmp_path, flags):
    outcome = cli("formula", write_input(outbreak()), "--out", tmp_path / "run", *flags)
    assert outcome.status == 2
    assert outcome.err.count("\n") == 1
    assert not (tmp_path / "run").exists()


def test_the_figures_draw_the_table(exact_fit):
    days = exact_fit.to_frame()
    for plot, column in ((formula_infections, "total"), (formula_exponent, "exponent")):
        lines = {line.get_label(): line.get_ydata() for line in plot(exact_fit).axes[0].lines}
        np.testing.assert_array_equal(lines["Ensemble median"], days[column])
        np.testing.assert_array_equal(lines["Constant exponent"], days[f"{column}_constant"])


def test_a_region_name_stays_text_in_the_page(exact_fit, outbreak):
    page = formula_page(exact_fit.apply(outbreak("<b>$A_$</b>")))
    assert "<b>$A" not in page
    assert "&lt;b&gt;$A_$" in page
    assert "trained on Aland" in page
