"""Timing one piece of work in a fresh process, so that its compile time and memory are its own."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import mdl_jax as mj

Setup = Callable[..., Callable[[], Any]]
"""Prepares a piece of work, and returns the function to time."""

_ENOUGH_SECONDS = 2.0
_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3

# A child inherits its parent's peak memory, so a small process stands between us and the command.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "mdl_jax", *sys.argv[1:]], capture_output=True, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Measured(NamedTuple):
    compile_seconds: float
    seconds: float
    megabytes: float
    answer: Any


def _measure(
    setup: Setup, arguments: tuple[Any, ...], compiles: bool, device: str | None
) -> Measured:
    import jax

    from mdl_jax import lanes

    jax.config.update("jax_enable_x64", True)

    def timed() -> tuple[float, Any]:
        start = time.perf_counter()
        answer = jax.device_get(work())
        return time.perf_counter() - start, answer

    with lanes.on_device(device):
        work = setup(*arguments)
        first, answer = timed()
        times = [] if compiles else [first]
        while sum(times) < _ENOUGH_SECONDS:
            times.append(timed()[0])
    seconds, usage = float(np.median(times)), resource.getrusage(resource.RUSAGE_SELF)
    return Measured(
        max(first - seconds, 0) * compiles, seconds, usage.ru_maxrss / _RSS_PER_MEGABYTE, answer
    )


def measure(
    setup: Setup,
    *arguments: Any,
    compiles: bool = True,
    fused: bool = True,
    device: str | None = None,
) -> Measured:
    """Each contestant starts with an empty compilation cache, and our XLA option if `fused`."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = cache
        if fused:
            mj.speed_up()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_measure, setup, arguments, compiles, device).result()


def measure_command(words: list[str], folder: str) -> tuple[float, float]:
    """The seconds and megabytes of one mdl-jax process, with its cache in `folder`."""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
    command = [sys.executable, "-c", _STOPWATCH, *words]
    seconds, memory = subprocess.check_output(command, cwd=folder, env=environment).split()
    return float(seconds), float(memory) / _RSS_PER_MEGABYTE


def row(what: str, how: str, measured: Measured) -> dict[str, str]:
    seconds = measured.seconds
    return {
        "Work": what,
        "How": how,
        "Compile": f"{measured.compile_seconds:.1f} s",
        "Run": f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms",
        "Peak memory": f"{measured.megabytes:.0f} MB",
    }
