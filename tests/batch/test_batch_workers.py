"""Real worker processes on this machine: overruns, deaths, Ctrl-C and devices."""

import dataclasses
import gzip
import json
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

import mdl_jax as mj
from mdl_jax.batch import estimate_regions, load
from mdl_jax.batch.fitting import Fitter
from mdl_jax.batch.messages import Job

# It misbehaves by a region's cases, which are the same on every day.
UNRULY = """
import os, time
from dataclasses import dataclass
import jax, mdl_jax

with open({log!r}, "a") as log:
    log.write("loaded ")

def slow_to_trace(x):
    time.sleep(3)
    return x

@dataclass(frozen=True)
class Unruly(mdl_jax.Saphire):
    def starting_state(self, cases, rate):
        print("chatter")
        level = round(cases[10])
        if level == 10:
            time.sleep(3600)
        if level == 20:
            with open({log!r}, "a") as log:
                log.write("died ")
            os._exit(7)
        jax.eval_shape(slow_to_trace, 1.0)
        with open({log!r}, "a") as log:
            log.write(f"{{os.getpid()}}:{{id(type(self))}}:{{os.environ['MDL_JAX_THREADS']}} ")
        raise ZeroDivisionError(f"level {{level}}\\nand more")
"""

# It has no `__main__` guard.
SCRIPT = """
import sys, mdl_jax as mj
from mdl_jax.batch import estimate_regions
print("started")
regions = mj.read_all(sys.argv[1], cumulative=False)
backwards = {name: regions[name] for name in reversed(list(regions))}
estimate_regions(backwards, sys.argv[2], mj.Settings.of(calibrator="mode", forecast=14, seed=3))
"""

# A background job, as CI may be, would ignore Ctrl-C.
AT_A_TERMINAL = """
import signal
from mdl_jax.cli.app import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def records(folder):
    paths = folder.glob(".finished/*.gz")
    return {path: json.loads(gzip.decompress(path.read_bytes()))[1] for path in paths}


def test_overruns_deaths_and_errors_stop_no_other_region(cli, tmp_path):
    log, model, cases = tmp_path / "log", tmp_path / "unruly.py", tmp_path / "cases.csv"
    model.write_text(UNRULY.format(log=str(log)))
    dates = mj.simulate(0, days=80)["date"].dt.date
    rows = [f"r{level},{day},{level}" for level in (10, 20, 30, 40) for day in dates]
    cases.write_text("\n".join(["region,date,cases", *rows]))
    flags = "--all-regions --daily --population 1000000 --calibrator mode --workers 1 --timeout 2"
    out = tmp_path / "out"
    outcome = cli("estimate", cases, *flags.split(), "--model", f"{model}:Unruly", "--out", out)

    table = load(out).regions
    assert outcome.status == 1
    assert list(table["status"]) == ["timeout", "failed", "failed", "failed"]
    assert "Raise --timeout" in table["message"][0]
    assert "exit status 7" in table["message"][1]
    assert table["message"][2].startswith("ZeroDivisionError: level 30. ")
    # No worker ran the file. One worker kept one class, and so its compilations, for two regions.
    *events, third, fourth = log.read_text().split()
    assert events == ["loaded", "died", "died"]
    assert third == fourth
    assert third.endswith(":1")
    assert not [p for p in psutil.Process().children() if "mdl_jax.batch.worker" in p.cmdline()]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_workers_and_the_batch_resumes(
    batch, cli, cases_file, tmp_path, contents, wait_for
):
    flags = "--all-regions --daily --calibrator mode --forecast 14 --seed 3 --workers 1"
    arguments = ["estimate", str(cases_file), "--out", str(tmp_path), *flags.split()]
    with subprocess.Popen(
        [sys.executable, "-c", AT_A_TERMINAL, *arguments], stderr=subprocess.PIPE, text=True
    ) as command:
        wait_for(lambda: records(tmp_path) or command.poll() is not None)
        workers = psutil.Process(command.pid).children()
        command.send_signal(signal.SIGINT)
        errors = command.communicate()[1]
    assert command.returncode == 130
    assert "again to resume" in errors
    assert "Traceback" not in errors
    assert workers
    assert not any(worker.is_running() for worker in workers)

    finished = {path: path.stat().st_mtime_ns for path in records(tmp_path)}
    resumed = cli(*arguments, "--json")
    assert (resumed.status, json.loads(resumed.out)) == (0, batch.summary)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert contents(tmp_path) == contents(batch.folder)


def test_a_plain_script_spreads_regions_over_devices_with_equal_results(
    batch, cases_file, tmp_path, contents
):
    script, out = tmp_path / "script.py", tmp_path / "out"
    script.write_text(SCRIPT)
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "MDL_JAX_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, script, cases_file, out], env=environment)
    assert printed.split() == [b"started"]
    assert {record["device"] for record in records(out).values()} == {"cpu:0", "cpu:1"}
    assert contents(out) == contents(batch.folder)


def test_full_runs_are_linked_and_never_outlive_their_batch(regions, settings, tmp_path):
    name = "../<b>Éire</b>, NA"
    result = estimate_regions({name: regions[name]}, tmp_path, settings, save_runs=True)
    (link,) = re.findall('href="(regions/[^"]+)"', (tmp_path / "report.html").read_text("utf-8"))
    assert (tmp_path / link).is_file()
    fit = mj.load(tmp_path / result.regions["run"][0])
    assert fit.data.region == name
    assert fit.total_infections.estimate == pytest.approx(result.regions["total_infections"][0])

    emptied = {name: dataclasses.replace(regions[name], population=None)}
    estimate_regions(emptied, tmp_path, settings)
    assert not (tmp_path / link).parent.exists()


def test_a_worker_with_other_versions_is_refused():
    job = Job("", b"", {"mdl_jax": "0.0.1"}, None, save_runs=False)
    with pytest.raises(mj.InputError, match="same versions"):
        Fitter(job, 0, print)
