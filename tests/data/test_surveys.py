"""Serosurveys, symptom surveys, shares and TOML."""

from datetime import date

import openpyxl
import pytest
from numpy.testing import assert_allclose

from mdl_jax.data import (
    Survey,
    as_share,
    read,
    read_all,
    read_surveys,
    read_symptom_survey,
    read_toml,
)
from mdl_jax.errors import InputError

EXPECTED = (Survey(date(2020, 3, 15), 0.024, 0.01, 0.045, lag=0),)


@pytest.mark.parametrize(
    "text",
    [
        "date,prevalence,lower,upper\n2020-03-15,0.024,0.01,0.045",
        "date,prevalence,lower,upper\n2020-03-15,2.4,1,4.5",
        "date;prevalence;lower;upper\n15.03.2020;2,4 %;1 %;4,5 %",
        "plotted_date,estimate_pct,lower_pct,upper_pct\n2020-03-15,2.4,1.0,4.5",
        "Date,Seroprevalence,Lower 95% CI,Upper 95% CI\n2020-03-15,0.024,0.01,0.045",
        "collection_date,prevalence,lower,upper,lag\n2020-03-15,0.024,0.01,0.045,0",
    ],
)
def test_spellings(write, text):
    assert read_surveys(write(text)) == EXPECTED


def test_percent_cells_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "prevalence (%)", "lower", "upper"])
    book.active.append([date(2020, 3, 15), 0.024, 0.01, 0.045])
    for cell in book.active[2][1:]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "surveys.xlsx")
    assert read_surveys(tmp_path / "surveys.xlsx") == EXPECTED


def test_lags_and_test_properties(write):
    path = write(
        "collection_start,positives,n,sensitivity,specificity,half_life\n"
        '2020-03-15,30,"1,200",96,0.993,90'
    )
    assert read_surveys(path) == (
        Survey(date(2020, 3, 15), 0.025, None, None, 1200, 7, 0.96, 0.993, 90),
    )
    assert read_surveys(path, lag=14)[0].lag == 14


def test_a_small_percentage_needs_a_flag(write):
    path = write("date,prevalence,n\n2020-03-15,0.7,900")
    with pytest.raises(InputError, match="--survey-unit"):
        read_surveys(path)
    assert read_surveys(path, unit="percent")[0].prevalence == 0.007


@pytest.mark.parametrize(
    ("cells", "message"),
    [("0.02,,", "sample_size"), ("0.02,1,4", "one unit"), ("200,100,300", "0 to 100%")],
)
def test_impossible_surveys(write, cells, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        read_surveys(write(f"date,prevalence,lower,upper\n2020-03-15,{cells}"))


def test_surveys_follow_the_region_and_the_end(write):
    cases = write("date,state,new_cases\n2020-03-01,MN,4\n2020-03-01,WI,5\n")
    surveys = write(
        "region,date,prevalence,n\nMinnesota,2020-03-01,0.02,99\nMinnesota,2020-04-01,0.03,99\n",
        "surveys.csv",
    )
    regions = read_all(cases, surveys=surveys, end="2020-03-15")
    assert [len(data.surveys) for data in regions.values()] == [1, 0]
    assert "Left out 1 survey after --end." in regions["MN"].warnings
    with pytest.raises(InputError, match="no survey of WI"):
        read(cases, region="WI", surveys=surveys)
    assert read(cases, region="WI", surveys=EXPECTED).surveys == EXPECTED
    assert not read(cases, region="MN", surveys=surveys, use="cases").surveys


def test_symptom_survey(write):
    path = write(
        ",geo_value,signal,time_value,issue,value,stderr,sample_size\n"
        "0,mn,smoothed_cli,2020-04-07,2020-04-09,0.75,0.1,1500.5\n"
        "1,mn,smoothed_cli,2020-04-07,2020-04-08,0.9,0.2,700\n"
        "2,mn,smoothed_cli,2020-04-06,2020-04-08,0.5,NA,900\n"
        "3,wi,smoothed_cli,2020-04-06,2020-04-08,2,0.1,900\n"
    )
    survey = read_symptom_survey(path, geo="Minnesota")
    assert survey.dates.tolist() == [date(2020, 4, 6), date(2020, 4, 7)]
    assert_allclose([survey.value, survey.stderr], [[0.005, 0.0075], [float("nan"), 0.001]])
    with pytest.raises(InputError, match='"mn", "wi"'):
        read_symptom_survey(path)


def test_shares():
    for value in ("0.68%", "0,68 %", "0.680 %", 0.0068, "0,0068"):
        assert as_share(value, "ifr") == pytest.approx(0.0068)
    for value in (6.8, "120%", -0.1, True, "some", "", [0.1], float("nan")):
        with pytest.raises(InputError, match="ifr"):
            as_share(value, "ifr")
    with pytest.raises(InputError, match=r'"0\.68%"'):
        as_share(0.68, "ifr", at_most=0.2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_from_a_word_processor(write, encoding):
    path = write('name = “Grippé”\r\nnote = "a “b”"\r\n'.encode(encoding))
    assert read_toml(path) == {"name": "Grippé", "note": "a “b”"}


@pytest.mark.parametrize(("line", "fix"), [("ifr = 0.68%", "in quotes"), ("x = 2,9", "point")])
def test_toml_errors_give_the_line_and_the_fix(write, line, fix):
    with pytest.raises(InputError, match=f"line 2.*{fix}"):
        read_toml(write(f"# preset\n{line}\n"))


def test_a_region_without_a_survey_is_named(write):
    path = write("region,date,prevalence,sample_size\nUtah,2020-03-15,2%,500")
    with pytest.raises(InputError, match=r"no survey of Ohio.*Utah"):
        read_surveys(path, region="Ohio")
