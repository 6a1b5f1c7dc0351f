"""JAX settings. Importing this module changes none of them, and does not import JAX."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")

_FUSE_SMALL_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"


def in_float64(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run `function` with 64-bit JAX arrays, and leave the caller's setting as it was."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        import jax

        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapper


def cache_folder() -> Path:
    """Where compilations and downloads are kept: `MDL_JAX_CACHE`, or the user's cache."""
    if chosen := os.environ.get("MDL_JAX_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mdl-jax"


def speed_up() -> None:
    """Opt this process in to fused solver loops and to compilations cached across runs.

    The command line always does. From Python, call it before the first JAX computation.
    Settings that are already made stay as they are.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_FUSE_SMALL_LOOPS}".strip()
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = cache_folder() / "xla"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    else:
        fix = "Set MDL_JAX_CACHE to a folder that can be written."
        print(f"warning: Cannot write to {folder}, so each run compiles. {fix}", file=sys.stderr)
