"""Starting, timing, killing and replacing worker processes.

They are fresh interpreters, not `multiprocessing` children. Those import the caller's script
again, cannot be started by a Dask worker, and take their environment from the whole parent.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import queue
import subprocess
import sys
import threading
import time
from typing import Any

from mdl_jax.batch.messages import Clock, Job, Outcome, Refusal, Status, Task, receive, send
from mdl_jax.errors import InputError

_ONE_THREAD = (
    "MDL_JAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_ATTEMPTS = 2
_COMPILATION_SECONDS = 3600.0
"""A region's allowance for start-up and compilation, apart from its time-out."""


class _Process:
    def __init__(self, job: Job, slot: int) -> None:
        environment = {
            "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # Workers may share a GPU.
            **os.environ,
            **dict.fromkeys(_ONE_THREAD, "1"),
            "PYTHONPATH": os.pathsep.join(str(entry) or "." for entry in sys.path),
        }
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "mdl_jax.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C reaches the batch alone, which ends its workers.
        )
        self._timeout = job.timeout or math.inf
        self._unsent: list[object] = [(job, slot)]
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as pipe:
            for message in receive(pipe):
                self._replies.put(message)
        self._child.wait()
        self._replies.put(None)

    @property
    def exit_status(self) -> int | None:
        return self._child.poll()

    def fit(self, task: Task) -> Outcome | None:
        """The region's outcome, or None if the process died."""
        assert self._child.stdin
        messages, self._unsent = [*self._unsent, task], []
        with contextlib.suppress(OSError, ValueError):  # A death shows in the replies.
            for message in messages:
                send(self._child.stdin, message)
        limits = {Clock.RUNNING: self._timeout, Clock.PAUSED: _COMPILATION_SECONDS}
        spent, clock = dict.fromkeys(Clock, 0.0), Clock.PAUSED
        while spent[clock] < limits[clock]:
            since = time.monotonic()
            try:
                reply = self._replies.get(timeout=min(limits[clock] - spent[clock], 60))
            except queue.Empty:
                reply = clock
            spent[clock] += time.monotonic() - since
            if reply is None:
                return None
            if isinstance(reply, Refusal):
                raise InputError(reply.reason)
            if isinstance(reply, Outcome):
                return dataclasses.replace(reply, seconds=spent[Clock.RUNNING])
            clock = reply
        self.kill()
        message = (
            f"The fit took more than {limits[clock]:g} s. Raise --timeout."
            if clock is Clock.RUNNING
            else f"Compiling took more than {limits[clock]:g} s. Simplify the model."
        )
        return Outcome(task.region, Status.TIMEOUT, spent[Clock.RUNNING], message)

    def kill(self) -> None:
        assert self._child.stdin
        self._child.kill()
        self._child.wait()
        with contextlib.suppress(OSError):
            self._child.stdin.close()


class Pool:
    """As many processes as there are threads calling `fit`, each started when first needed.

    A process has a numbered slot, which decides its device and passes to its replacement.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._lock = threading.Lock()
        self._processes: dict[int, _Process] = {}
        self._busy: set[int] = set()
        self._closed = False

    def fit(self, task: Task) -> Outcome:
        """Fit one region. If its process dies, a new one tries once more."""
        with self._lock:
            slot = min(set(range(len(self._busy) + 1)) - self._busy)
            self._busy.add(slot)
        try:
            for _ in range(_ATTEMPTS):
                process = self._process(slot)
                if outcome := process.fit(task):
                    return outcome
        finally:
            with self._lock:
                self._busy.remove(slot)
        message = (
            f"The worker died twice on this region (exit status {process.exit_status}). "
            "Check the free memory, or run the region alone."
        )
        return Outcome(task.region, Status.FAILED, message=message)

    def _process(self, slot: int) -> _Process:
        with self._lock:
            if self._closed:
                raise RuntimeError("The batch has ended.")
            process = self._processes.get(slot)
            if process and process.exit_status is None:
                return process
            if process:
                process.kill()
            self._processes[slot] = _Process(self._job, slot)
            return self._processes[slot]

    def close(self) -> None:
        """End every process at once, busy or not."""
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
