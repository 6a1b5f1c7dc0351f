"""Inside a worker process: one region's fit, cut down to what the batch keeps."""

from __future__ import annotations

import dataclasses
import json
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path

import jax

from mdl_jax import lanes, storage
from mdl_jax.batch.messages import Clock, Job, Outcome, Status, Task, one_line
from mdl_jax.errors import FitError, InputError
from mdl_jax.estimation import run
from mdl_jax.results.estimate import Estimate
from mdl_jax.settings import Settings


def devices(chosen: str | None) -> list[str]:
    """The names of the devices that `Settings.device` allows."""
    with lanes.on_device(chosen):  # This refuses a device that does not exist.
        if chosen and ":" in chosen:
            return [chosen]
        kind = chosen or jax.default_backend()
        return [f"{kind}:{index}" for index in range(len(jax.devices(kind)))]


class Fitter:
    """Loads a job's model once, so that every region reuses its compilations."""

    def __init__(self, job: Job, slot: int, tell: Callable[[Clock], None]) -> None:
        for name, version in storage.versions().items():
            if version != job.versions.get(name):
                raise InputError(
                    f"A worker has {name} {version}, and this machine {job.versions.get(name)}. "
                    "Install the same versions on both."
                )
        settings: Settings = pickle.loads(job.settings)
        allowed = devices(settings.device)
        self._device = allowed[slot % len(allowed)]
        self._settings = dataclasses.replace(settings, device=self._device)
        self._described = settings.describe()
        self._save_runs = job.save_runs
        self._tell = tell

    def fit(self, task: Task) -> Outcome:
        self._tell(Clock.RUNNING)
        try:
            fit = run(pickle.loads(task.data), self._settings)
            self._tell(Clock.PAUSED)
            return self._outcome(task.region, dataclasses.replace(fit, settings=self._described))
        except InputError as error:
            return Outcome(task.region, Status.SKIPPED, message=str(error))
        except FitError as error:
            return Outcome(task.region, Status.FAILED, message=str(error))
        except Exception as error:
            message = f"{one_line(error)}. Run this region alone to see where."
            return Outcome(task.region, Status.FAILED, message=message)

    def _outcome(self, region: str, fit: Estimate) -> Outcome:
        tables = {"infections.csv": fit.to_frame()}
        if ahead := fit.projection:
            tables |= {"forecast.csv": ahead.to_frame(), "hubverse.csv": ahead.to_hubverse()}
        return Outcome(
            region,
            Status.OK,
            device=self._device,
            summary=json.loads(storage.to_json(fit.summary())),
            tables={name: storage.to_csv(table) for name, table in tables.items()},
            files=_saved(fit) if self._save_runs else {},
        )


def _saved(fit: Estimate) -> dict[str, bytes]:
    """The files of the full run. They travel back, as a worker may share no disk with the batch."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            fit.save(scratch)
            return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
    except (InputError, OSError) as error:
        raise FitError(
            f"A worker cannot write to {tempfile.gettempdir()}. Free space there or set TMPDIR."
        ) from error
