"""Running a batch's regions on this machine."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor

from mdl_jax.batch.messages import Job, Outcome, Task
from mdl_jax.batch.pool import Pool


class Local:
    """Each thread waits on one worker process."""

    def __init__(self, job: Job, workers: int) -> None:
        self._workers = workers
        self._pool = Pool(job)
        self._threads = ThreadPoolExecutor(workers)

    def capacity(self) -> int:
        """How many regions can run at once."""
        return self._workers

    def submit(self, task: Task) -> Future[Outcome]:
        return self._threads.submit(self._pool.fit, task)

    def outcome(self, task: Task, finished: Future[Outcome]) -> Outcome:
        return finished.result()

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)
