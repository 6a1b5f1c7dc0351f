"""A real Dask scheduler and two worker processes, all on loopback."""

import socket
import subprocess
import sys

import psutil
import pytest

import mdl_jax as mj
from mdl_jax.batch import estimate_regions

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, wait_for):
    """The scheduler's address, then its process and its workers'."""
    started, contact = [], tmp_path / "scheduler.json"

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", contact]
        started.append(subprocess.Popen(command, cwd=tmp_path))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        wait_for(contact.exists)
        with distributed.Client(scheduler_file=str(contact), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, [psutil.Process(process.pid) for process in started]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_files(
    batch, regions, settings, cluster, tmp_path, contents, wait_for
):
    address, (_, victim, survivor) = cluster
    orphans = []

    def kill_a_busy_worker(task, done, total):
        if not orphans and done:
            orphans.extend(wait_for(victim.children))
            victim.kill()

    out = tmp_path / "out"
    estimate_regions(regions, out, settings, scheduler=address, progress=kill_a_busy_worker)
    assert contents(out) == contents(batch.folder)
    assert orphans
    assert survivor.children() == []
    wait_for(lambda: all(not p.is_running() or p.status() == "zombie" for p in orphans))


def test_a_lost_scheduler_ends_the_batch(regions, settings, cluster, tmp_path):
    address, (scheduler, *_) = cluster

    def kill_the_scheduler(task, done, total):
        if done:
            scheduler.kill()

    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(mj.FitError, match="Lost the Dask scheduler"),
    ):
        estimate_regions(
            regions, tmp_path / "out", settings, scheduler=address, progress=kill_the_scheduler
        )


def test_an_unreachable_scheduler_gets_one_line(cli, cases_file, tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        flags = "--all-regions", "--scheduler", address, "--out", tmp_path / "out"
        outcome = cli("estimate", cases_file, *flags)
    assert outcome.status == 2
    assert outcome.err.startswith(f"error: No Dask scheduler answers at {address}")
    assert outcome.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_gets_one_line(cli, cases_file, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    flags = "--all-regions", "--scheduler", "tcp://127.0.0.1:1", "--out", tmp_path
    outcome = cli("estimate", cases_file, *flags)
    assert outcome.status == 2
    assert "cluster extra" in outcome.err
    assert outcome.err.count("\n") == 1
