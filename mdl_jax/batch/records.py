"""Each finished region on disk, from the moment it arrives, so that a killed batch resumes."""

from __future__ import annotations

import dataclasses
import gzip
import hashlib
import json
import re
import shutil
import unicodedata
import zlib
from pathlib import Path

from mdl_jax import storage
from mdl_jax.batch.messages import Outcome

_RECORDS = ".finished"
_RUNS = "regions"
_MARK = ".fingerprint"


def file_name(region: str) -> str:
    """A short name that is safe on any file system and in a link, and that no two regions share."""
    plain = unicodedata.normalize("NFKD", region).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall("[a-z0-9]+", plain))[:60].rstrip("-") or "region"
    return f"{words}-{hashlib.sha256(region.encode()).hexdigest()[:10]}"


class Records:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def put(self, outcome: Outcome, fingerprint: str) -> None:
        name = file_name(outcome.region)
        if outcome.files:
            self._remove_run(self._folder / _RUNS / name)
            with storage.staged(self._folder / _RUNS / name) as scratch:
                for file, content in {**outcome.files, _MARK: fingerprint.encode()}.items():
                    (scratch / Path(file).name).write_bytes(content)
        record = [fingerprint, vars(dataclasses.replace(outcome, files={}))]
        with storage.staged(self._folder / _RECORDS) as scratch:
            (scratch / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), 1))

    def get(self, region: str, fingerprint: str) -> Outcome | None:
        """The region's result, unless it is absent, damaged, or of other data or settings."""
        path = self._folder / _RECORDS / f"{file_name(region)}.json.gz"
        try:
            saved, fields = json.loads(gzip.decompress(path.read_bytes()))
            return Outcome(**fields) if saved == fingerprint else None
        except (OSError, EOFError, ValueError, TypeError, zlib.error):
            return None

    def run(self, region: str, fingerprint: str) -> str:
        """The path of the region's full run within the folder, or "" if it has none."""
        path = f"{_RUNS}/{file_name(region)}"
        mark = self._folder / path / _MARK
        return path if mark.is_file() and mark.read_bytes() == fingerprint.encode() else ""

    def keep_runs(self, current: set[str]) -> None:
        """Remove the full runs that an earlier batch left, and what a killed one half wrote."""
        for path in list(self._folder.glob(f"{_RUNS}/*")):
            if f"{_RUNS}/{path.name}" not in current:
                self._remove_run(path)
        for place in (".", _RECORDS, _RUNS):
            for path in list((self._folder / place).glob(".partial-*")):
                shutil.rmtree(path, ignore_errors=True)

    @staticmethod
    def _remove_run(path: Path) -> None:
        if (path / _MARK).is_file():
            shutil.rmtree(path, ignore_errors=True)
