"""Finished fits on disk, so that an interrupted run goes on where it stopped."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

import mdl_jax
from benchmarks.common import WORK

Arrays = dict[str, NDArray[Any]]

_PACKAGE_PARTS = ("calibration/*.py", "mdl/*.py", "models/*.py", "results/*.py", "*.py")
_OWN_PARTS = ("published.py", "fitting.py", "beds.py", "synthetic.py")


@functools.cache
def _source() -> bytes:
    """A digest of the code that fits, which holds the settings too."""
    package = Path(mdl_jax.__file__).parent
    files = [path for part in _PACKAGE_PARTS for path in sorted(package.glob(part))]
    files += [Path(__file__).with_name(name) for name in _OWN_PARTS]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files)) + jax.__version__.encode()).digest()


def cached(label: str, data: mdl_jax.Surveillance, compute: Callable[[], Arrays]) -> Arrays:
    """`compute()`, or its saved result for the same label, data and code."""
    digest = hashlib.sha256(_source() + repr((label, data.start, data.population)).encode())
    for stream in filter(None, (data.cases, data.deaths)):
        digest.update(stream.daily().tobytes())
    path = WORK / "paper" / f"{digest.hexdigest()[:24]}.npz"
    if not path.exists():
        print(f"Fitting {label}", file=sys.stderr, flush=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial.npz")
        np.savez(partial, allow_pickle=False, **compute())
        partial.replace(path)
    with np.load(path) as saved:
        return dict(saved)
