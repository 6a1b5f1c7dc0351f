"""Every region of every real file, against totals taken with pandas."""

import numpy as np
import pandas as pd
import pytest

from mdl_jax.data import read, read_all, read_surveys


def totals(regions, stream):
    found = {name: regions[name] for name in regions}
    return {
        name: getattr(data, stream).total + getattr(data, f"{stream}_before")
        for name, data in found.items()
        if getattr(data, stream)
    }


@pytest.mark.parametrize(
    ("file", "region", "cases", "deaths", "how"),
    [
        ("nyt-us-states.csv", ["state"], "cases", "deaths", "last"),
        ("nyt-us-counties-to-2020-05-01.csv.gz", ["county", "state"], "cases", "deaths", "last"),
        ("owid-covid-data.csv", ["location"], "total_cases", "total_deaths", "last"),
        ("covid-tracking-states.csv", ["state"], "positive", "death", "last"),
        ("serosurveys/series.csv", ["region"], "cases", "deaths", "sum"),
    ],
)
def test_long_files(real_data, file, region, cases, deaths, how):
    frame = pd.read_csv(real_data / file).sort_values("date")
    expected = frame.groupby(region)[[cases, deaths]].agg(how)
    expected.index = [", ".join(np.atleast_1d(name)) for name in expected.index]
    regions = dict(read_all(real_data / file))
    assert totals(regions, "cases") == pytest.approx(dict(expected[cases]), abs=1e-6)
    assert totals(regions, "deaths") == pytest.approx(dict(expected[deaths].dropna()), abs=1e-6)


@pytest.mark.parametrize("part", ["US", "global"])
def test_jhu_files(real_data, part):
    regions = dict(read_all(real_data / f"jhu/time_series_covid19_confirmed_{part}.csv"))
    for stream, kind in (("cases", "confirmed"), ("deaths", "deaths")):
        frame = pd.read_csv(real_data / f"jhu/time_series_covid19_{kind}_{part}.csv")
        if part == "US":
            names = (frame["Admin2"] + ", ").fillna("") + frame["Province_State"]
        else:
            names = frame["Country/Region"]
        expected = frame.iloc[:, -1].groupby(names).sum().clip(lower=0)
        assert totals(regions, stream) == pytest.approx(dict(expected), abs=1e-6)
    if part == "US":
        assert [data.population or 0 for data in regions.values()] == list(frame["Population"])


def test_single_series(real_data):
    wuhan = real_data / "wuhan-onsets.csv"
    assert read(wuhan).cases.total == pd.read_csv(wuhan)["CaseSum"].iloc[-1]
    assert read(wuhan, cumulative=True).cases.total == read(wuhan).cases.total
    smoothed = real_data / "minneapolis-period-1.csv"
    assert read(smoothed, cumulative=False).cases.total == pd.read_csv(smoothed)["cases"].sum()


def test_known_warts_and_census_populations(real_data):
    census = real_data / "census-state-population.csv"
    states = read_all(real_data / "nyt-us-states.csv", population=census)
    assert "-7,757 on 2020-09-02" in " ".join(states["Massachusetts"].repairs)
    assert "58,246 on 2020-12-11" in " ".join(states["Texas"].repairs)
    assert "1,877 on 2020-06-25" in " ".join(states["New Jersey"].repairs)
    assert states["Minnesota"].population == 5_639_632


def test_both_survey_files_agree(real_data):
    files = (real_data / "serosurveys" / name for name in ("surveys.csv", "paper-points.csv"))
    fractions, percent = (read_surveys(file, region="Minneapolis metro") for file in files)
    assert fractions == percent
    assert {survey.lag for survey in percent} == {0}
