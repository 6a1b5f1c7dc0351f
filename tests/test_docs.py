"""The manual's `sh` and `python` blocks run as shown, in order, on simulated files."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax.results.scenarios import read_scenarios

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    mj.simulate().to_csv("cases.csv", index=False)
    short = [mj.simulate(seed, days=80).drop(columns="infections") for seed in (1, 2)]
    counties = [table.assign(region=name) for table, name in zip(short, "AB", strict=True)]
    pd.concat(counties).to_csv("counties.csv", index=False)
    states = [
        table[["date"]].assign(state=state, fips=fips, **table[["cases", "deaths"]].cumsum())
        for table, state, fips in zip(short, ("Texas", "Minnesota"), (48, 27), strict=True)
    ]
    pd.concat(states).to_csv("us-states.csv", index=False)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & {language for language, _ in blocks(page)}],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, workplace, cli):
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            Path("example.toml").write_text(code)
            reader = read_scenarios if "[[scenario]]" in code else mj.Disease.find
            assert reader("example.toml")
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True)
                if program == "make":
                    assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
                elif Path(program).name == "mdl-jax":
                    outcome = cli(*words)
                    assert outcome.status == 0, f"{line}\n{outcome.err}"
                else:
                    assert program == "pip", f"no test runs: {line}"


@each_page
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert not re.findall(r"<!-- ([\w-]+) -->\s*<!-- /", text)


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in mj.__all__ if not re.search(rf"`{name}\b", text)] == []
