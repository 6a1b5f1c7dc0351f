"""What passes between a batch and its worker processes."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import IO, Any


class Status(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    """The region's data cannot be fitted: it has no cases or no population, say."""
    FAILED = "failed"
    TIMEOUT = "timeout"


@dataclass(frozen=True)
class Job:
    """What all regions of a batch share. Only a worker process unpickles `settings`."""

    identity: str
    settings: bytes
    versions: Mapping[str, str]
    timeout: float | None
    save_runs: bool


@dataclass(frozen=True)
class Task:
    """One region's pickled `Surveillance`, and the fingerprint that its result is kept under."""

    region: str
    fingerprint: str
    data: bytes


@dataclass(frozen=True)
class Outcome:
    """`tables` holds CSV text by file name, and `files` the full run, where that was asked for."""

    region: str
    status: str
    seconds: float = 0.0
    message: str = ""
    device: str = ""
    summary: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Refusal:
    """A worker cannot fit any region of the job."""

    reason: str


class Clock(Enum):
    """Whether a worker's time counts towards its region's time-out."""

    RUNNING = auto()
    PAUSED = auto()


def one_line(error: BaseException) -> str:
    """An unforeseen error as its type and the first line of its text."""
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Any]:
    """Each message, until the other process closes the pipe or dies."""
    while True:
        try:
            yield pickle.load(pipe)
        except (EOFError, OSError, pickle.UnpicklingError):
            return
