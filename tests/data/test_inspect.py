"""`mdl-jax inspect`, and the flags that every command shares."""

import json

import pytest

from mdl_jax.cli.inputs import Input

TABLE = "date,region,total_cases\n2020-03-01,=A,5\n2020-03-02,=A,9\n2020-03-04,=A,8\n"
TWO = TABLE + "2020-03-01,B,1\n"


def test_summary(cli, write):
    outcome = cli("inspect", write(TABLE))
    for text in ("plain table", "cases = total_cases", "2020-03-01 to 2020-03-04", "1 negative"):
        assert text in outcome.out
    summary = json.loads(cli("inspect", write(TABLE), "--json").out)
    assert summary["streams"]["cases"]["total"] == pytest.approx(8)


def test_csv_is_unrepaired_and_text_stays_text(cli, write):
    assert cli("inspect", write(TABLE), "--csv").out == (
        "region,date,cases,deaths,tests\n"
        "'=A,2020-03-01,5,,\n'=A,2020-03-02,4,,\n'=A,2020-03-04,-1,,\n"
    )


def test_several_regions(cli, write):
    assert "2: =A; B" in cli("inspect", write(TWO)).out
    assert cli("inspect", write(TWO), "--csv").status == 2
    assert cli("inspect", write(TWO), "--csv", "--all-regions").out.endswith("B,2020-03-01,1,,\n")


@pytest.mark.parametrize(
    "flags",
    [
        "--cumulative --daily",
        "--column cases",
        "--column cases=nothing",
        "--column beds=region",
        "--use beds",
        "--use surveys",
        "--gaps guess",
        "--encoding none",
        "--start 2020-04-01",
        "--end 2020-01-01",
        "--start 2020-03-03 --end 2020-03-02",
    ],
)
def test_bad_flags_give_one_line(cli, write, flags):
    outcome = cli("inspect", write(TABLE), *flags.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_arguments_reproduce_the_input(cli, write):
    given = Input(str(write(TWO)), region=["=A", "B"], daily=True, survey_lag=0, population="90")
    summary = json.loads(cli("inspect", *given.arguments(), "--json").out)
    data = given.read()
    assert (summary["region"], summary["population"]) == (data.region, 90)
    assert summary["streams"]["cases"]["total"] == data.cases.total
    assert given.arguments()[-2:] == ["--survey-lag", "0"]
