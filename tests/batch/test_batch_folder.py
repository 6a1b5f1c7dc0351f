"""What a batch writes, and what a later one reuses."""

import dataclasses
import json
import re
import shutil

import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax import storage
from mdl_jax.batch import estimate_regions, fingerprints, load
from mdl_jax.batch.folder import Folder
from mdl_jax.batch.messages import Outcome, Status
from mdl_jax.batch.pool import Pool
from mdl_jax.batch.records import file_name
from mdl_jax.estimation import run


@pytest.fixture
def copy(batch, tmp_path):
    return shutil.copytree(batch.folder, tmp_path / "copy")


@pytest.fixture
def asked(monkeypatch):
    """The regions that reach a worker. Each fails there at once."""
    names = []

    def fit(pool, task):
        names.append(task.region)
        return Outcome(task.region, Status.FAILED, message="No fit.")

    monkeypatch.setattr(Pool, "fit", fit)
    return names


def test_every_region_has_a_status_and_lack_of_data_is_no_failure(batch):
    table = batch.regions.set_index("region")
    assert list(batch.regions)[:4] == ["region", "status", "seconds", "message"]
    assert batch.summary["all_regions"] is True
    assert batch.summary["statuses"] == {"ok": 3, "skipped": 2, "failed": 0, "timeout": 0}
    assert "no cases" in table.loc["Quiet", "message"]
    assert "no population" in table.loc["Uncounted", "message"]
    assert batch.failures.empty
    assert not (batch.folder / "regions").exists()


def test_a_batch_warns_of_what_all_regions_share_and_of_the_most_infected(batch, copy):
    summaries = list(batch.summaries())
    for number, summary in enumerate(summaries):
        summary["warnings"] = [f"Only region {number}.", "Everywhere."]
        summary["total_infections"]["estimate"] = (0.3, 0.6, 0.8)[number] * summary["population"]
    (copy / "summaries.jsonl").write_text("\n".join(map(json.dumps, summaries)))
    shared, infected = load(copy).warnings
    assert shared == "Everywhere."
    assert infected.endswith(f"2. The highest is {summaries[2]['region']}, at 80%.")


def test_a_region_equals_its_single_run(batch, regions, settings):
    alone = run(regions["North"], settings)
    tables = {
        "infections.csv": alone.to_frame(),
        "forecast.csv": alone.projection.to_frame(),
        "hubverse.csv": alone.projection.to_hubverse(),
    }
    for name, table in tables.items():
        header, *rows = (batch.folder / name).read_text("utf-8").splitlines()
        own = [row for row in rows if "North," in row]
        assert [header, *own] == storage.to_csv(table).splitlines()
    summaries = {summary["region"]: summary for summary in batch.summaries()}
    assert summaries["North"] == json.loads(storage.to_json(alone.summary()))
    row = batch.regions.set_index("region").loc["North"]
    assert row["total_infections_upper"] == pytest.approx(alone.total_infections.upper)


def test_names_stay_text(batch, regions):
    for name in ("regions.csv", "infections.csv", "forecast.csv"):
        assert "\n'=1+1," in (batch.folder / name).read_text("utf-8")
    assert set(batch.regions["region"]) == set(regions)
    assert "=1+1" in set(batch.to_frame()["region"])
    page = (batch.folder / "report.html").read_text("utf-8")
    assert "&lt;b&gt;Éire" in page
    assert "<b>" not in page
    assert "<a " not in page
    assert "no population for Uncounted" in page


def test_file_names_are_safe_and_distinct():
    names = ["../up", "..", "a/b", "A/B", "a\\b", "CON", "東京", "大阪", "", "x" * 999, "a\0\n"]
    files = {file_name(name) for name in names}
    assert len(files) == len(names)
    assert all(re.fullmatch("[a-z0-9][a-z0-9-]{1,80}", file) for file in files)


def test_a_finished_batch_is_not_fitted_again(batch, regions, settings, copy, asked, contents):
    estimate_regions(regions, copy, settings)
    assert asked == []
    assert contents(copy) == contents(batch.folder)


def test_changed_damaged_and_failed_regions_are_fitted_again(regions, settings, copy, asked):
    changed = dict(regions) | {"North": dataclasses.replace(regions["North"], population=3e6)}
    (copy / ".finished" / f"{file_name('=1+1')}.json.gz").write_bytes(b"\x1f\x8b")
    for attempts in (1, 2):
        result = estimate_regions(changed, copy, settings)
        assert sorted(asked) == sorted(["=1+1", "North"] * attempts)
    assert set(result.to_frame()["region"]) == {"../<b>Éire</b>, NA"}


def test_other_settings_reuse_nothing_and_leave_no_old_table(regions, settings, copy, asked):
    result = estimate_regions(regions, copy, dataclasses.replace(settings, forecast=0))
    assert len(asked) == 3
    assert result.to_frame().empty
    assert not (copy / "hubverse.csv").exists()


def test_the_fingerprint_follows_the_version(settings, monkeypatch):
    before = fingerprints.of_settings(settings)
    monkeypatch.setattr(storage, "__version__", "99")
    assert fingerprints.of_settings(settings) != before


def test_the_fingerprint_follows_a_models_source_and_what_it_reads(tmp_path, monkeypatch):
    path = tmp_path / "mine.py"

    def fingerprint(first_cases, ceiling):
        monkeypatch.setenv("CEILING", ceiling)
        path.write_text(
            "import os, mdl_jax, numpyro.distributions as dist\n"
            "class Mine(mdl_jax.Saphire):\n"
            "    def priors(self):\n"
            "        prior = dist.Uniform(0.0, float(os.environ['CEILING']))\n"
            "        return super().priors() | {'transmission': prior}\n"
            "    def starting_state(self, cases, rate):\n"
            f"        return {{'E': {first_cases}}}\n"
        )
        return fingerprints.of_settings(mj.Settings.of(model=f"{path}:Mine"))

    first = fingerprint(1, "2")
    assert fingerprint(1, "2") == first
    assert len({first, fingerprint(10, "2"), fingerprint(1, "3")}) == 3


def test_regions_with_different_columns_share_one_table(batch, tmp_path):
    summary = next(batch.summaries())
    folder = Folder(tmp_path)
    for name, text in {
        "b": 'region,total,extra\n"b,\n2",1,2\n',
        "a": "region,total\na,3\n",
    }.items():
        folder.add(Outcome(name, Status.OK, summary=summary, tables={"infections.csv": text}), "x")
    with pytest.raises(mj.InputError, match="has not finished"):
        load(tmp_path)
    folder.finish({key: batch.summary[key] for key in ("method", "model", "settings", "seed")})
    table = pd.read_csv(tmp_path / "infections.csv").fillna(0)
    assert table[["region", "total", "extra"]].to_numpy().tolist() == [["a", 3, 0], ["b,\n2", 1, 2]]


def test_batches_and_single_runs_do_not_share_a_folder(cli, cases_file, copy, tmp_path):
    refused = cli("estimate", cases_file, "--region", "North", "--out", copy)
    assert (refused.status, "holds a batch" in refused.err) == (2, True)
    single = tmp_path / "single"
    single.mkdir()
    storage.write_json(single / "summary.json", {"format_version": 1, "method": "mdl"})
    refused = cli("estimate", cases_file, "--all-regions", "--out", single)
    assert (refused.status, "not a batch" in refused.err) == (2, True)
    assert [path.name for path in single.iterdir()] == ["summary.json"]
    with pytest.raises(mj.InputError, match="single run"):
        load(single)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--workers 2", "Add --all-regions"),
        ("--all-regions --workers 0", "at least 1"),
        ("--all-regions --timeout 0", "above 0"),
        ("--all-regions --workers 2 --scheduler tcp://127.0.0.1:1", "for local runs"),
        ("--all-regions --symptoms survey.csv", "for one region"),
        ("--all-regions --device cpu:99", "no device"),
        ("--all-regions --region Quiet", "Every region was skipped"),
    ],
)
def test_bad_usage_gets_one_line(cli, cases_file, tmp_path, flags, cause):
    outcome = cli("estimate", cases_file, "--daily", "--out", tmp_path, *flags.split())
    assert outcome.status == 2
    assert cause in outcome.err.splitlines()[-1]
