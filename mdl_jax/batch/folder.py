"""A batch's folder: claiming it, and joining the regions' results into its files."""

from __future__ import annotations

import csv
import io
import json
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from mdl_jax import storage
from mdl_jax.batch.messages import Outcome, Status
from mdl_jax.batch.records import Records
from mdl_jax.batch.result import INFECTIONS, REGIONS, SUMMARIES, Batch, read_table
from mdl_jax.errors import InputError
from mdl_jax.version import FORMAT_VERSION

_INDEX = "report.html"
_FILES = (REGIONS, INFECTIONS, SUMMARIES, _INDEX, "forecast.csv", "hubverse.csv")
_STAMP = {"format_version": FORMAT_VERSION, "all_regions": True}
_INFECTIONS_COLUMNS = (
    "region,date,phase,cases,reported,total,"
    "cumulative_total,cumulative_lower,cumulative_upper,reported_rate"
)
_FACTS = ("method", "start", "end", "population", "reported_cases")
_INTERVALS = ("total_infections", "reported_rate")
_ENDS = {"": "estimate", "_lower": "lower", "_upper": "upper"}


class Folder:
    """Takes outcomes in any order, and writes files that do not depend on that order."""

    def __init__(self, path: Path) -> None:
        storage.check_writable(path)
        if (path / storage.SUMMARY).exists() and not storage.holds_batch(path):
            raise InputError(f"{path} holds a run that is not a batch. Choose another --out.")
        self._path = path
        self._records = Records(path)
        self._is_claimed = False
        self._fitted: dict[str, str] = {}
        self._unfitted: dict[str, Outcome] = {}
        self._headers: dict[str, set[str]] = {INFECTIONS: {_INFECTIONS_COLUMNS}}

    def __len__(self) -> int:
        return len(self._fitted) + len(self._unfitted)

    def reuse(self, region: str, fingerprint: str, *, needs_run: bool) -> bool:
        """Take the region's result from an earlier batch, if that left the very same one."""
        if needs_run and not self._records.run(region, fingerprint):
            return False
        if outcome := self._records.get(region, fingerprint):
            self._note(outcome, fingerprint)
        return outcome is not None

    def add(self, outcome: Outcome, fingerprint: str = "") -> None:
        """Only a fit is kept for later batches. Any other region is tried again."""
        if outcome.status != Status.OK:
            self._unfitted[outcome.region] = outcome
            return
        self._claim()
        self._records.put(outcome, fingerprint)
        self._note(outcome, fingerprint)

    def _claim(self) -> None:
        """Mark the folder as unfinished, and drop the tables that no longer describe it."""
        if not self._is_claimed:
            with storage.staged(self._path, outdated=_FILES) as scratch:
                storage.write_json(scratch / storage.SUMMARY, _STAMP | {"finished": False})
            self._is_claimed = True

    def _note(self, outcome: Outcome, fingerprint: str) -> None:
        self._fitted[outcome.region] = fingerprint
        for name, text in outcome.tables.items():
            self._headers.setdefault(name, set()).add(text.partition("\n")[0])

    def finish(self, about: Mapping[str, Any]) -> None:
        """Write the batch's files, holding one region in memory at a time."""
        import pandas as pd

        with storage.staged(self._path, outdated=_FILES) as scratch:
            rows = self._join(scratch)
            storage.write_csv(scratch / REGIONS, pd.DataFrame(rows))
            counts = Counter(row["status"] for row in rows)
            statuses = {status.value: counts[status] for status in Status}
            summary = _STAMP | {"finished": True, "regions": len(rows), "statuses": statuses}
            summary |= about
            storage.write_json(scratch / storage.SUMMARY, summary)
            page = Batch(scratch, summary, read_table(scratch / REGIONS)).page()
            (scratch / _INDEX).write_text(page, encoding="utf-8")
        self._records.keep_runs({row["run"] for row in rows})

    def _join(self, scratch: Path) -> list[dict[str, Any]]:
        rows = []
        with ExitStack() as stack:
            files = {
                name: stack.enter_context((scratch / name).open("w", encoding="utf-8", newline=""))
                for name in (SUMMARIES, *self._headers)
            }
            tables = {name: _Table(files[name], heads) for name, heads in self._headers.items()}
            for region in sorted([*self._fitted, *self._unfitted]):
                outcome, run = self._outcome(region)
                rows.append(_row(outcome, run))
                if outcome.summary:
                    files[SUMMARIES].write(json.dumps(outcome.summary) + "\n")
                for name, text in outcome.tables.items():
                    tables[name].append(text)
        return rows

    def _outcome(self, region: str) -> tuple[Outcome, str]:
        if region in self._unfitted:
            return self._unfitted[region], ""
        fingerprint = self._fitted[region]
        if outcome := self._records.get(region, fingerprint):
            return outcome, self._records.run(region, fingerprint)
        message = "Another program changed this result. Run again, with one batch in a folder."
        return Outcome(region, Status.FAILED, message=message), ""


class _Table:
    """CSV tables end to end, under every column that any of them has. Numbers are not parsed."""

    def __init__(self, file: IO[str], headers: set[str]) -> None:
        widest_first = sorted(headers, key=lambda header: (-header.count(","), header))
        columns = dict.fromkeys(name for header in widest_first for name in header.split(","))
        self._file, self._header = file, ",".join(columns)
        self._writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        self._writer.writeheader()

    def append(self, text: str) -> None:
        header, _, rows = text.partition("\n")
        if header == self._header:
            self._file.write(rows)
        else:
            self._writer.writerows(csv.DictReader(io.StringIO(text, newline="")))


def _row(outcome: Outcome, run: str) -> dict[str, Any]:
    summary = outcome.summary
    return {
        "region": outcome.region,
        "status": str(outcome.status),
        "seconds": round(outcome.seconds, 2),
        "message": outcome.message,
        **{
            name + suffix: summary.get(name, {}).get(end)
            for name in _INTERVALS
            for suffix, end in _ENDS.items()
        },
        **{name: summary.get(name) for name in _FACTS},
        "warnings": len(summary["warnings"]) if summary else None,
        "run": run,
    }
