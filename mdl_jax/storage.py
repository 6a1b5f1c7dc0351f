"""Writing a run's folder, so that a failed write loses nothing and users' text stays text."""

from __future__ import annotations

import errno
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdl_jax.errors import InputError
from mdl_jax.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "summary.json"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(folder: str | Path) -> None:
    """Refuse an output folder that cannot be written, before any time is spent on a fit."""
    folder = Path(folder)
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder. Choose another --out.")
    try:
        with tempfile.TemporaryFile(dir=existing):
            pass
    except OSError as error:
        raise _unwritable(folder, error) from error


@contextmanager
def staged(folder: str | Path, outdated: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files enter `folder` only once all are written.

    A new folder appears in one rename. In an existing one each file is replaced by a rename,
    the summary last. Files with other names are left alone, but for those of an earlier run
    that are named in `outdated`.
    """
    folder = Path(folder)
    check_writable(folder)
    is_new = not folder.exists()
    scratch = (folder.absolute().parent if is_new else folder) / f".partial-{os.urandom(6).hex()}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        if is_new:
            scratch.rename(folder)
        else:
            if (scratch / SUMMARY).exists() and not holds_batch(scratch):
                refuse_batch(folder)
            for name in outdated if (folder / SUMMARY).exists() else ():
                if not (scratch / name).exists():
                    (folder / name).unlink(missing_ok=True)
            for path in sorted(scratch.iterdir(), key=lambda path: path.name == SUMMARY):
                path.replace(folder / path.name)
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def holds_batch(folder: Path) -> bool:
    """Whether a batch, finished or not, has written to the folder."""
    try:
        return bool(read_summary(folder).get("all_regions"))
    except InputError:
        return False


def refuse_batch(folder: Path) -> None:
    """Keep any other run from overwriting a batch, which may have taken hours."""
    if holds_batch(folder):
        raise InputError(
            f"{folder} holds a batch of `estimate --all-regions`. Choose another --out."
        )


def _unwritable(folder: Path, error: OSError) -> InputError:
    fix = "Free some space, or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Choose"
    return InputError(f"Cannot write to {folder}: {error.strerror or error}. {fix} another --out.")


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def to_csv(frame: pd.DataFrame) -> str:
    """A table as CSV, with ISO dates and no cell that a spreadsheet would evaluate."""
    text_columns = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biufM"]
    safe = frame.assign(**{str(name): frame[name].map(as_text) for name in text_columns})
    return safe.to_csv(
        index=False, float_format="%.10g", date_format="%Y-%m-%d", lineterminator="\n"
    )


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    path.write_text(to_csv(frame), encoding="utf-8")


def to_json(value: Any) -> str:
    """Strict JSON: dates as ISO text, NumPy values as plain ones, NaN and infinity as null."""
    return json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_json(path: Path, value: Any) -> None:
    path.write_text(to_json(value), encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, date | Path):
        return str(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def versions() -> dict[str, str]:
    """The releases that a result depends on, for its summary."""
    libraries = ("jax", "diffrax", "numpyro", "optax", "numpy", "scipy")
    return {"mdl_jax": __version__} | {name: metadata.version(name) for name in libraries}


def read_summary(folder: str | Path) -> dict[str, Any]:
    """The summary of a saved run of any method, once its format is known to be readable."""
    path = Path(folder) / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        version = int(summary["format_version"])
    except OSError as error:
        raise InputError(
            f"{folder} holds no saved run ({SUMMARY}: {error.strerror}). "
            "Give the folder that --out wrote."
        ) from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not an mdl-jax summary. Run the command again.") from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade mdl-jax."
        )
    return summary
