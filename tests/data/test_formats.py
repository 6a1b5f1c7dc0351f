"""A file gives the same counts however it was saved, or says what is ambiguous."""

import gzip
import io
import subprocess
import sys
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from mdl_jax.data import as_date, limits, read
from mdl_jax.errors import InputError

CASES = np.random.default_rng(0).poisson(1000, 20).tolist()
DATES = [date(2020, 3, 1) + timedelta(day) for day in range(20)]
FRAME = pd.DataFrame({"date": pd.to_datetime(DATES), "region": "Zürich", "cases": CASES})


def table(mark=",", day=str, number=str, step=1):
    rows = [mark.join([day(d), "Zürich", number(c)]) for d, c in zip(DATES, CASES, strict=True)]
    return "\n".join([mark.join(["date", "region", "cases"]), *rows[::step]]) + "\n"


def check(source, **options):
    data = read(source, **options)
    assert (data.region, data.start, data.cases.values.tolist()) == ("Zürich", DATES[0], CASES)
    return data


SAVED = {
    "bom": table().encode("utf-8-sig"),
    "utf16": table("\t").encode("utf-16"),
    "utf16 without a mark": table().encode("utf-16-be"),
    "cp1252": table().encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "carriage returns": table().replace("\n", "\r"),
    "decimal commas": table(";", number="{},0".format),
    "thousands commas": table(number='"{:,}"'.format),
    "thousands points": table(";", number=lambda c: f"{c:,}".replace(",", ".")),
    "thousands spaces": table(number=lambda c: f"{c:,}".replace(",", "\u202f")),
    "titles": "Cases, by day\nUpdated:,2020-04-01\n\n" + table(),
    "footers": table() + ",,\nTotal,,20000\nSource: health office, 2020\n",
    "repeated header": table() + "date,region,cases\n",
    "declared delimiter": "sep=;\n" + table(";"),
    "newest first": table(step=-1),
    "timestamps": table(day="{}T23:30:00-05:00".format),
    "day first": table(day="{:%d/%m/%Y}".format),
    "month first": table(day="{:%m/%d/%y} 12:00 AM".format),
    "month names": table(day='"{:%a, %b %d, %Y}"'.format),
    "compact dates": table(day="{:%Y%m%d}".format),
    "spreadsheet serials": table(day=lambda d: str((d - date(1899, 12, 30)).days)),
}


@pytest.mark.parametrize("kind", SAVED)
def test_ordinary_files_read_alike(write, kind):
    check(write(SAVED[kind]))


def test_pandas_parquet_and_standard_input(tmp_path, monkeypatch):
    check(FRAME)
    check(FRAME.set_index(["region", "date"]))
    check(FRAME.set_index("date")["cases"].astype("Int64").tz_localize("Asia/Tokyo"), name="Zürich")
    FRAME.to_parquet(tmp_path / "cases.parquet")
    check(tmp_path / "cases.parquet")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["gzip"])))
    check("-")


def test_workbook_sheets(tmp_path):
    path = tmp_path / "cases.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Made data"]}).to_excel(book, sheet_name="Notes", index=False)
        FRAME.to_excel(book, sheet_name="Old", index=False, startrow=2, startcol=1)
    check(path)
    with pd.ExcelWriter(path, mode="a") as book:
        FRAME.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    check(path, sheet="new")


def test_ambiguous_dates_need_a_flag(write):
    path = write("date,new_cases\n01/03/2020,4\n02/03/2020,2\n")
    with pytest.raises(InputError, match="--date-order dmy"):
        read(path)
    assert read(path, date_order="dmy").end == date(2020, 3, 2)


def test_ambiguous_numbers_need_a_flag(write):
    path = write("date;new_cases\n2020-03-01;1.234\n2020-03-02;1.500\n")
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read(path)
    assert read(path, decimal="comma").cases.total == 2734


def test_averages_with_three_decimals_are_not_thousands(write):
    path = write("date,new_cases\n2020-03-01,1.143\n2020-03-02,2\n2020-03-03,2.286\n")
    assert read(path).cases.total == pytest.approx(5.429)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,cases\n", "no rows"),
        ("<!DOCTYPE html>", "web page"),
        ("date,cases\n2020-03-01,1\n2020-02-30,2\n", "line 3.*not a date"),
        ("date,cases\n2020-03-01,1\n,7\n2020-03-03,2\n", "line 3.*not a date"),
        ("date,cases\n2020-03-01,1\n2020-03-02,<5\n", 'line 3: "<5"'),
        ("date,cases\n2020-03-01,1,234\n", "line 2: 3 cells"),
        ('date,note,cases\n2020-03-01,"a,1\n2020-03-02,b,2\n', "unclosed quote"),
        ("date,cases,cases\n2020-03-01,1,2\n", "two columns"),
        ("date,a,b\n2020-03-01,1,2\n", "--column cases=NAME"),
        ("date,deaths\n2020-03-01,1\n", "--column cases=NAME"),
        ("date,cases\n2020-03-01,1\n2202-03-02,2\n", "mistyped year"),
        (table().encode() + b"\x96\n", "line 22.*not UTF-8"),
        (SAVED["gzip"][:-9], "damaged gzip"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"PK\x03\x04", "damaged workbook"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_a_short_row_is_pointed_out(write):
    data = read(write("date,new_cases,new_deaths\n2020-03-01,40,1\n2020-03-02,4"))
    assert any("fewer cells" in warning for warning in data.warnings)


def test_limits_hold_after_decompression(write, monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "0" * 5000)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for content in (b"0" * 5000, gzip.compress(b"0" * 5000), packed.getvalue()):
        with pytest.raises(InputError, match="above the limit"):
            read(write(content))
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        read(write(table()))


def test_date_flags():
    for value in ("2020-03-15", "3/15/20", "15 March 2020", np.datetime64("2020-03-15T10")):
        assert as_date(value, "--end") == date(2020, 3, 15)
    for value in ("01/02/2020", "soon", pd.NaT):
        with pytest.raises(InputError, match="--end"):
            as_date(value, "--end")


def test_a_csv_needs_neither_jax_nor_pandas(write):
    script = (
        "import sys; from mdl_jax.data import read; read(sys.argv[1]);"
        "assert not {'jax', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, write(table())], check=True)
