"""Running a batch's regions on a Dask cluster.

Each thread of a Dask worker hands its regions to a worker process of our own, as a local run
does. So JAX starts with the same settings everywhere, and a fit that overruns can be killed.
"""

from __future__ import annotations

import contextlib
from concurrent.futures import CancelledError, Future

from mdl_jax.batch.messages import Job, Outcome, Status, Task, one_line
from mdl_jax.batch.pool import Pool
from mdl_jax.errors import FitError, InputError

_pools: dict[str, Pool] = {}
"""On a Dask worker, the processes of each running batch."""


def fit_region(job: Job, task: Task) -> Outcome:
    return _pools.setdefault(job.identity, Pool(job)).fit(task)


def release(identity: str) -> None:
    if pool := _pools.pop(identity, None):
        pool.close()


class Cluster:
    """The counterpart of `Local`. Dask gives a lost worker's regions to the others."""

    def __init__(self, job: Job, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                '--scheduler needs Dask. Install the cluster extra: pip install ".[cluster]".'
            ) from error
        self._job, self._address = job, address
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. "
                "Give the address that `dask scheduler` printed, as tcp://HOST:PORT."
            ) from error
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """How many regions can run at once. It changes as workers come and go."""
        if self._client.status != "running":
            raise self._lost()
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError) as error:  # A client drops its scheduler when it is lost.
            raise self._lost() from error

    def submit(self, task: Task) -> Future[Outcome]:
        if self._client.status != "running":
            raise self._lost()
        return self._executor.submit(fit_region, self._job, task)

    def outcome(self, task: Task, finished: Future[Outcome]) -> Outcome:
        from distributed import KilledWorker

        try:
            return finished.result()
        except KilledWorker:
            message = "Several Dask workers died while they held this region. Run again."
            return Outcome(task.region, Status.FAILED, message=message)
        except CancelledError as error:
            raise self._lost() from error
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The cluster cannot run a region ({one_line(error)}). "
                "Install this version of mdl-jax on the scheduler and on every worker."
            ) from error

    def _lost(self) -> FitError:
        return FitError(f"Lost the Dask scheduler at {self._address}. Run again to resume.")

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.run(release, self._job.identity, on_error="ignore")
        self._client.close()
