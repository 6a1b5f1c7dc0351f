import dataclasses
import html
import re
import shlex

import numpy as np
import pytest

import mdl_jax as mj
from mdl_jax.data import Counts
from mdl_jax.report.estimate import estimate_page
from mdl_jax.report.page import Link
from mdl_jax.report.reproduction import python_call, reproduction
from mdl_jax.results.tables import headline

MARKUP = '<script>alert("x")</script>'


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


def test_full_page_has_every_part_in_order_and_needs_no_other_file(full):
    page = estimate_page(dataclasses.replace(full, warnings=("Careful.",)))
    assert headings(page) == [
        "What this rests on",
        "Warnings",
        "Infections",
        "Reporting and transmission",
        "How the reported rate was chosen",
        "The fit to the data",
        "Forecast",
        "Isolation scenarios",
        "Diagnostics",
        "The data and its repairs",
        "To reproduce this",
    ]
    assert page.index(headline(full)) < page.index("<h2>")
    for text in (">1.23<", ">57<", "8 of 1,000", "symptom survey is -1.00", "no independent check"):
        assert text in page
    assert all(url.startswith("data:") for url in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == len(re.findall(r' alt="[^"]+"', page)) == 10


@pytest.mark.parametrize("method", ["mdl", "base"])
def test_plain_page_leaves_out_what_the_run_lacks(fits, method):
    page = estimate_page(fits[method])
    assert not {"Forecast", "Isolation scenarios"} & set(headings(page))
    assert ("How the reported rate was chosen" in page) == (method == "mdl")
    assert "they are an independent check" in page
    assert not re.search(r"\b(nan|None|inf)\b", re.sub(r'src="[^"]*"', "", page))


def test_users_text_is_escaped_and_repairs_are_listed_once(fits):
    fit, repair = fits["base"], f"repaired {MARKUP}"
    cases = fit.data.cases.daily()
    cases[30:33] = np.nan
    data = dataclasses.replace(
        fit.data, region=MARKUP, source=MARKUP, repairs=(repair,), cases=Counts.from_daily(cases)
    )
    fit = dataclasses.replace(
        fit, data=data, warnings=(repair, MARKUP), command=shlex.quote(MARKUP)
    )
    page, card = estimate_page(fit), fit._repr_html_()
    assert "<script" not in page + card
    assert html.unescape(page).count(repair) == 1
    assert "1 repair," in page
    assert "missing on 3 days" in page
    assert headline(fit) in html.unescape(card)
    assert "<style" not in card


def test_command_is_folded_between_flags_and_never_inside_a_name():
    shown = reproduction("mdl-jax estimate a.csv --name 'x --y' --daily", "", {}).blocks[0].text
    assert shown == "mdl-jax estimate a.csv \\\n  --name 'x --y' \\\n  --daily"


def test_python_for_a_run_without_a_command_gives_the_same_settings():
    settings = mj.Settings.of(
        method="mdl", calibrator=mj.Nuts(draws=77), periods="2020-04-01", forecast=9, seed=3
    ).describe()
    again = eval(python_call("mj.Settings.of(", settings), {"mj": mj})
    assert again.describe() == settings


def test_python_for_a_run_names_changed_constants():
    code = python_call("f(", mj.Settings.of(ifr=0.01).describe())
    assert "# with disease.fatality_ratio = 0.01" in code


def test_a_link_is_always_a_relative_path():
    assert Link("", "javascript:alert(1)").href == "javascript%3Aalert%281%29"
    assert Link("", "//host/a b#c").href == "host/a%20b%23c"


def test_report_command_draws_the_same_page_from_a_saved_run(full, cli, tmp_path):
    full.save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "report.html").unlink()
    assert cli("report", tmp_path).status == 0
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_report_command_refuses_a_folder_without_a_run(cli, tmp_path):
    outcome = cli("report", tmp_path)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "holds no saved run" in outcome.err
