"""Running one function over many lanes: vmapped in chunks, on every core or device.

A lane is one independent problem, such as one α of one draw. Chunks have a fixed width, so any
number of lanes reuses one compilation, and a lane's result does not depend on which thread or
device ran it.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax
import numpy as np

from mdl_jax.errors import InputError

_ACCELERATOR_WIDTH = 512
_devices: ContextVar[tuple[Any, ...]] = ContextVar("devices", default=())


@contextmanager
def on_device(name: str | None) -> Iterator[None]:
    """Run lanes on every device of a kind (`cpu`, `gpu`, `tpu`), or on one (`gpu:1`)."""
    if name is None:
        yield
        return
    kind, _, index = name.partition(":")
    try:
        devices = jax.devices(kind)
        devices = [devices[int(index)]] if index else devices
    except (RuntimeError, IndexError, ValueError) as error:
        present = ", ".join(f"{device.platform}:{device.id}" for device in jax.devices())
        raise InputError(
            f"JAX has no device {name!r}; it has {present}. For a GPU, install the cuda extra."
        ) from error
    token = _devices.set(tuple(devices))
    try:
        with jax.default_device(devices[0]):
            yield
    finally:
        _devices.reset(token)


def cores() -> int:
    """The threads to use: `MDL_JAX_THREADS`, or one for each core that this process may use."""
    if chosen := os.environ.get("MDL_JAX_THREADS"):
        return max(int(chosen), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def take(lanes: Any, index: Any) -> Any:
    """Some lanes of a pytree."""
    return jax.tree.map(lambda leaf: leaf[index], lanes)


def put(lanes: Any, index: Any, others: Any) -> Any:
    """A copy of a pytree, with `others` in place of some lanes."""

    def replaced(leaf: Any, other: Any) -> Any:
        leaf = np.array(leaf)
        leaf[index] = other
        return leaf

    return jax.tree.map(replaced, lanes, others)


def repeat(tree: Any, count: int) -> Any:
    """One problem as `count` equal lanes."""
    return jax.tree.map(lambda leaf: np.broadcast_to(leaf, (count, *np.shape(leaf))), tree)


def join(chunks: list[Any]) -> Any:
    """The lanes of several pytrees, end to end."""
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *chunks)


def choose(condition: Any, chosen: Any, other: Any) -> Any:
    """Lanes of `chosen` where the condition holds, and of `other` elsewhere."""
    return jax.tree.map(lambda a, b: np.where(condition, a.T, b.T).T, chosen, other)


class Kernel:
    """`function(static, shared, lane)`, callable on lanes stacked along the first axis.

    `static` is hashable and selects the compilation. `shared` is the same for every lane.
    """

    def __init__(self, function: Callable[[Any, Any, Any], Any], width: int) -> None:
        self._width = width

        def chunk(static: Any, shared: Any, lanes: Any) -> Any:
            one = functools.partial(function, static, shared)
            if len(jax.tree.leaves(lanes)[0]) > 1:
                return jax.vmap(one)(lanes)
            return jax.tree.map(lambda leaf: leaf[None], one(take(lanes, 0)))

        chunk.__name__ = function.__name__
        self._compiled = jax.jit(chunk, static_argnums=0)

    def __call__(self, static: Any, shared: Any, lanes: Any) -> Any:
        count = len(jax.tree.leaves(lanes)[0])
        devices = _devices.get() or tuple(jax.local_devices())
        on_cpu = devices[0].platform == "cpu"
        width = self._width if on_cpu or count == 1 else _ACCELERATOR_WIDTH
        starts = range(0, count, width)

        def run(start: int) -> Any:
            chunk = take(lanes, np.minimum(np.arange(start, start + width), count - 1))
            with jax.enable_x64(True), jax.default_device(devices[start // width % len(devices)]):
                return jax.device_get(self._compiled(static, shared, chunk))

        threads = min(max(cores() if on_cpu else 1, len(devices)), len(starts))
        if threads == 1:
            return take(join([run(start) for start in starts]), slice(count))
        pool = ThreadPoolExecutor(threads)
        try:
            return take(join(list(pool.map(run, starts))), slice(count))
        finally:
            pool.shutdown(cancel_futures=True)


def kernel(width: int) -> Callable[[Callable[[Any, Any, Any], Any]], Kernel]:
    """Make a `Kernel` whose chunks hold `width` lanes on a CPU."""
    return lambda function: Kernel(function, width)
