import errno
import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax.calibration.posterior import Posterior

TABLE = mj.simulate(4, days=80)
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
HEADER = (
    "region,date,phase,cases,reported,total,cumulative_total,cumulative_lower,cumulative_upper,"
    "reported_rate"
)


@pytest.fixture(scope="module", params=["evidence", "mdl", "base"])
def fit(request):
    surveys = [mj.Survey(date(2020, 5, 8), 0.02, sample_size=1000)]
    data = mj.read(TABLE, name="=Åre <b>", surveys=surveys)
    fit = mj.estimate(data, method=request.param, calibrator="mode", mapped_draws=4, forecast=14)
    return fit.with_scenarios(days=20)


def test_a_saved_run_opens_whole(fit, tmp_path):
    fit.save(tmp_path / "first", report=False)
    loaded = mj.load(tmp_path / "first")
    assert loaded.summary() == fit.summary()
    assert loaded.data.surveys == fit.data.surveys
    np.testing.assert_array_equal(loaded.forecast(30).cases, fit.forecast(30).cases)
    assert loaded.to_arviz().posterior.equals(fit.to_arviz().posterior)
    loaded.save(tmp_path / "second", report=False)
    for path in [*(tmp_path / "first").glob("*.csv"), tmp_path / "first" / "summary.json"]:
        assert path.read_bytes() == (tmp_path / "second" / path.name).read_bytes()


def test_the_files_keep_their_contract_and_text_stays_text(fit, tmp_path):
    import arviz

    fit.save(tmp_path, report=False)
    lines = (tmp_path / "infections.csv").read_text("utf-8").splitlines()
    assert lines[0].startswith(HEADER)
    assert lines[1].startswith("'=Åre <b>,2020-03-01,observed,")
    assert (tmp_path / "cost_profile.csv").read_text().startswith("period,alpha,bits,refined_bits,")
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    last = pd.read_csv(tmp_path / "infections.csv").query("phase == 'observed'").iloc[-1]
    ends = last[["cumulative_total", "cumulative_lower", "cumulative_upper"]].tolist()
    assert list(summary["total_infections"].values()) == pytest.approx(ends)
    assert arviz.from_netcdf(tmp_path / "posterior.nc").posterior.sizes["chain"] == 4


def test_a_failed_save_leaves_the_earlier_run_and_other_files(fit, tmp_path, monkeypatch):
    fit.save(tmp_path, report=False)
    (tmp_path / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Posterior, "write", full)
    with pytest.raises(mj.InputError, match="No space left"):
        fit.with_forecast(7).save(tmp_path, report=False)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_new_run_leaves_no_file_of_the_old_one(fit, tmp_path):
    fit.save(tmp_path, report=False)
    mj.estimate(fit.data, calibrator="mode").save(tmp_path, report=False)
    assert not {"forecast.csv", "scenarios.csv"} & {path.name for path in tmp_path.iterdir()}


def test_a_damaged_or_newer_run_is_refused(fit, tmp_path):
    fit.save(tmp_path, report=False)
    (tmp_path / "draws.npz").write_bytes(b"PK")
    with pytest.raises(mj.InputError, match="incomplete or damaged"):
        mj.load(tmp_path)
    (tmp_path / "summary.json").write_text('{"format_version": 99}')
    with pytest.raises(mj.InputError, match="Upgrade mdl-jax"):
        mj.load(tmp_path)


@pytest.mark.parametrize("method", ["evidence", "mdl"])
def test_runs_of_format_version_1_open(method, tmp_path):
    """These folders are never written again: later releases must read them as they are."""
    folder = FORMAT_1 / method
    saved = json.loads((folder / "summary.json").read_text("utf-8"))
    fit = mj.load(folder)
    assert fit.total_infections._asdict() == pytest.approx(saved["total_infections"])
    expected = pd.read_csv(folder / "infections.csv")
    np.testing.assert_allclose(fit.to_frame()["total"], expected["total"], rtol=1e-8)
    np.testing.assert_allclose(fit.forecast(7).paths.total[0], expected["total"][-7:], rtol=1e-6)
    assert len(fit.cost_profile) == len(pd.read_csv(folder / "cost_profile.csv"))
    assert fit.to_arviz().sample_stats["diverging"].size == saved["diagnostics"]["transitions"]
    fit.save(tmp_path)
    assert saved["region"] in (tmp_path / "report.html").read_text("utf-8")
