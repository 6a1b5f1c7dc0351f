"""`estimate_regions`: which regions still need a fit, and keeping the workers supplied."""

from __future__ import annotations

import dataclasses
import itertools
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from mdl_jax import storage
from mdl_jax.batch.cluster import Cluster
from mdl_jax.batch.folder import Folder
from mdl_jax.batch.local import Local
from mdl_jax.batch.messages import Job, Outcome, Status, Task, one_line
from mdl_jax.batch.result import Batch, load
from mdl_jax.errors import InputError
from mdl_jax.progress import Progress, silent

if TYPE_CHECKING:
    from mdl_jax.data import Surveillance
    from mdl_jax.settings import Settings

TIMEOUT = 1800.0


def estimate_regions(
    regions: Mapping[str, Surveillance],
    out: str | Path,
    settings: Settings | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = TIMEOUT,
    save_runs: bool = False,
    progress: Progress = silent,
) -> Batch:
    """Estimate each region apart and save the results in `out`. Call it again to resume.

    A region that lacks data, fails or times out is listed in `Batch.regions` and stops no other.

    Args:
        regions: What `mdl_jax.read_all` returns, or any mapping of names to regions' data.
        out: The folder to write. Its results for the same data and settings are reused.
        settings: `Settings.of(...)`, which takes the options of `mdl_jax.estimate`.
        scheduler: The address of a Dask scheduler. By default the fits run on this machine.
        workers: Processes on this machine. The default is one for each core, or for each GPU.
        timeout: Seconds for one region's fit, not counting compilation. None is no limit.
        save_runs: Also keep each region's full run and report, at about 5 MB each.
        progress: Called with a task's name, its steps done and its steps in all.

    Raises:
        InputError: An option, the folder or the cluster cannot be used.
        FitError: The scheduler was lost. Finished regions are kept.
    """
    from mdl_jax.settings import Settings

    check_options(scheduler, workers, timeout)
    if not isinstance(regions, Mapping) or not regions:
        raise InputError("There are no regions to estimate. Pass what mdl_jax.read_all returns.")
    folder, settings = Folder(Path(out)), settings or Settings.of()
    job = Job(uuid.uuid4().hex, _pickled(settings), storage.versions(), timeout, save_runs)

    def report() -> None:
        progress("Estimating regions", len(folder), len(regions))

    runner = Cluster(job, scheduler) if scheduler else Local(job, workers or _workers(settings))
    with closing(runner):
        if not runner.capacity():
            progress("Waiting for a Dask worker to join", 0, 1)
        report()
        for task, outcome in _run(runner, _tasks(regions, settings, folder, save_runs, report)):
            folder.add(outcome, task.fingerprint)
            report()
    folder.finish(
        {
            "method": settings.method,
            "model": settings.model.name,
            "settings": settings.describe(),
            "seed": settings.seed,
            "versions": job.versions,
        }
    )
    return load(out)


def check_options(scheduler: str | None, workers: int | None, timeout: float | None) -> None:
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give its address, as tcp://HOST:PORT.")
    if scheduler and workers is not None:
        raise InputError("--workers is for local runs. With --scheduler, start more Dask workers.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Give at least 1.")
    if timeout is not None and not timeout > 0:
        raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0.")


def _workers(settings: Settings) -> int:
    from mdl_jax import lanes
    from mdl_jax.batch.fitting import devices

    allowed = devices(settings.device)
    return max(len(allowed), lanes.cores() if allowed[0].startswith("cpu") else 1)


def _pickled(settings: Settings) -> bytes:
    """The settings with a user's model inside them, for workers that lack its file."""
    import cloudpickle

    homes = {kind.__module__ for kind in type(settings.model).__mro__}
    homes -= {"builtins", "abc", "typing", *cloudpickle.list_registry_pickle_by_value()}
    own = [
        sys.modules[name] for name in homes & set(sys.modules) if not name.startswith("mdl_jax.")
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(settings))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The model {settings.model.name} cannot be sent to workers ({one_line(error)}). "
            "Keep open files and locks out of it."
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _tasks(
    regions: Mapping[str, Surveillance],
    settings: Settings,
    folder: Folder,
    save_runs: bool,
    report: Callable[[], None],
) -> Iterator[Task]:
    """The regions that need a worker, built one at a time. The rest go straight to the folder."""
    from mdl_jax.batch import fingerprints
    from mdl_jax.estimation import check

    shared = fingerprints.of_settings(settings)
    for key in regions:
        name = str(key)
        try:
            data = regions[key]
            check(data, settings)
        except InputError as error:
            folder.add(Outcome(name, Status.SKIPPED, message=str(error)))
        except Exception as error:
            folder.add(Outcome(name, Status.FAILED, message=f"Reading: {one_line(error)}"))
        else:
            data = dataclasses.replace(data, region=name)
            fingerprint = fingerprints.of_region(data, shared)
            if not folder.reuse(name, fingerprint, needs_run=save_runs):
                yield Task(name, fingerprint, pickle.dumps(data))
        report()


def _run(runner: Local | Cluster, tasks: Iterator[Task]) -> Iterator[tuple[Task, Outcome]]:
    """Outcomes as they arrive. Few regions wait at a time, so memory does not grow with them."""
    running: dict[Future[Outcome], Task] = {}
    while True:
        room = max(2 * runner.capacity(), 1) - len(running)
        for task in itertools.islice(tasks, max(room, 0)):
            running[runner.submit(task)] = task
        if not running:
            return
        for future in wait(running, timeout=2, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            yield task, runner.outcome(task, future)
