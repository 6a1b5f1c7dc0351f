"""Known layouts, regions and populations, on made files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mdl_jax.data import read, read_all
from mdl_jax.errors import InputError

NYT = """date,county,state,fips,cases,deaths
2020-03-01,Washington,Oregon,41067,1,0
2020-03-01,Doña Ana,New Mexico,35013,2,0
2020-03-02,Washington,Oregon,41067,3,0
2020-03-02,Unknown,Oregon,,1,0
2020-03-02,Doña Ana,New Mexico,35013,4,1
2020-03-03,Washington,Oregon,41067,7,1
2020-03-03,Lane,Oregon,41039,40,0
2020-03-03,Washington,Utah,49053,1,0
2020-03-03,Doña Ana,New Mexico,35013,many,1
"""
JHU = """Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20
North,Freedonia,0,0,0,{0},{1}
,Freedonia,0,0,0,{0},{1}
,"Sylvania, South",0,0,0,0,{0}
"""


@pytest.mark.parametrize("name", ["dona ana", "DOÑA ANA County, NM", "35013", 35013, "035013"])
def test_names_and_codes(write, name):
    assert read(write(NYT), region=name, end="2020-03-02").region == "Doña Ana, New Mexico"


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (None, "has 5 regions"),
        ("Washington", '"Washington, Oregon", "Washington, Utah"'),
        ("Oregn", 'Did you mean "Oregon"'),
        (["Oregon", "Lane"], "count cases twice"),
    ],
)
def test_unclear_regions(write, region, message):
    with pytest.raises(InputError, match=message):
        read(write(NYT), region=region)


def test_sums_of_counties_that_come_and_go(write):
    assert_array_equal(read(write(NYT), region="OR").cases.values, [1, 3, 43])
    assert_array_equal(read(write(NYT), region="OR", end="2020-03-02").cases.values, [1, 3])
    metro = read(write(NYT), region=["41067", "Lane"], name="Valley")
    assert (metro.region, metro.cases.total, metro.deaths.total) == ("Valley", 47, 1)


def test_a_batch_fails_only_where_the_fault_is(write):
    regions = read_all(write(NYT))
    assert list(regions)[:2] == ["Washington, Oregon", "Doña Ana, New Mexico"]
    assert regions["Lane, Oregon"].cases.total == 40
    with pytest.raises(InputError, match="line 10"):
        regions["Doña Ana, New Mexico"]
    assert list(read_all(write(NYT), region=["Lane", "Oregon"])) == ["Lane, Oregon", "Oregon"]


def test_jhu_sums_provinces_and_finds_deaths(write):
    cases = write(JHU.format(2, 5), "time_series_covid19_confirmed_global.csv")
    assert "not beside" in read(cases, region="Freedonia").warnings[0]
    deaths = write(JHU.format(0, 1), "time_series_covid19_deaths_global.csv")
    data = read(cases, region="freedonia")
    assert_array_equal([data.cases.values, data.deaths.values], [[0, 4, 6], [0, 0, 2]])
    assert read(cases, region="Mainland, Freedonia").cases.total == 5
    assert read(cases, region="South Sylvania").cases.total == 2
    assert list(read_all(cases)) == ["Freedonia", "Sylvania, South"]
    with pytest.raises(InputError, match="does not hold cases"):
        read(deaths)


def test_a_national_row_is_not_added_to_its_provinces(write):
    text = "date,country,province,new_cases\n2020-03-01,A,,5\n2020-03-01,A,N,2\n2020-03-01,A,S,3\n"
    assert read(write(text), region="A").cases.total == 5


@pytest.mark.parametrize("naming", ["location,iso_code", "country,code"])
def test_owid_falls_back_on_smoothed_tests(write, naming):
    path = write(
        f"{naming},date,total_cases,new_cases,new_cases_smoothed,total_deaths,total_tests,"
        "new_tests_smoothed,population\n"
        "Freedonia,FRE,2020-03-01,2,2,,,,30,5000\nFreedonia,FRE,2020-03-02,5,3,,1,,40,5000\n"
    )
    data = read(path, region="fre")
    assert (data.cases.total, data.tests.total, data.population) == (5, 70, 5000)
    assert_array_equal(data.deaths.values, [0, 1])
    assert any("smoothed" in warning for warning in data.warnings)


def test_any_table_through_columns(write):
    path = write("Tag,Kreis,A,B,truth\n2020-03-01,X,4,1,40\n2020-03-01,Y,9,2,90\n")
    columns = {"region": "kreis", "cases": "A", "deaths": "B", "infections": "truth"}
    data = read(path, columns=columns, region="Y", cumulative=False)
    assert (data.cases.total, data.deaths.total, data.infections.total) == (9, 2, 90)
    assert read(path, columns=columns, region="Y", cumulative=False, use="cases").deaths is None
    with pytest.raises(InputError, match="--use names tests"):
        read(path, columns=columns, use=["tests"])


def test_sums_of_regions_that_report_on_different_days(series):
    weekly, daily = series([700, 1400], step=7), series([1] * 8)
    frame = pd.concat({"A": weekly, "B": daily}, names=["region", "date"]).to_frame("new_cases")
    data = read(frame, region=["A", "B"])
    assert_array_equal(data.cases.values[np.isfinite(data.cases.values)], [701, 1407])
    assert "different days" in data.repairs[0]


def test_populations(write):
    sizes = write("name,fips,population\nWashington,53,7000\nA,41067,600\nB,41039,380\n", "p.csv")
    assert read(write(NYT), region=["41067", "Lane"], population=sizes).population == 980
    assert read(write(NYT), region="Lane", population="380,000").population == 380_000
    assert read(write(NYT), region="Lane").population is None
    with pytest.raises(InputError, match="no population for Washington, Utah"):
        read(write(NYT), region="49053", population=sizes)
    for wrong in (0, -5, float("nan"), "5.6M", "5.6"):
        with pytest.raises(InputError, match="--population"):
            read(write(NYT), region="Lane", population=wrong)


def test_spellings_of_one_name_are_one_region(write):
    path = write(NYT.replace("Lane,Oregon", "Lane, OREGON."))
    assert read(path, region="Oregon").cases.total == 47


def test_a_country_that_takes_a_us_states_population_is_doubted(write):
    path = write(f"{JHU.splitlines()[0]}\n,Georgia,42,43,1,2,3\n,Peru,-9,-75,1,2,3\n")
    census = write("SUMLEV,NAME,POPESTIMATE2019\n40,Georgia,10000000\n", "census.csv")
    countries = write("name,population\nGeorgia,4000000\n", "countries.csv")
    for table, doubted in (census, True), (countries, False):
        warnings = read(path, region="Georgia", population=table).warnings
        assert any("table of the United States" in text for text in warnings) == doubted
