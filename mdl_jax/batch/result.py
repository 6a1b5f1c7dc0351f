"""The result of `estimate_regions`: a view of the folder that it wrote."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdl_jax import storage
from mdl_jax.batch.messages import Status
from mdl_jax.errors import InputError
from mdl_jax.results.paths import DOUBTFUL_SHARE

if TYPE_CHECKING:
    import pandas as pd

REGIONS = "regions.csv"
INFECTIONS = "infections.csv"
SUMMARIES = "summaries.jsonl"

_TEXT_COLUMNS = ("region", "status", "message", "method", "start", "end", "run", "phase")


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """`summary` is summary.json and `regions` is regions.csv. Larger tables stay on disk."""

    folder: Path
    summary: Mapping[str, Any]
    regions: pd.DataFrame

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `regions` whose fit failed or timed out."""
        return self.regions[self.regions["status"].isin([Status.FAILED, Status.TIMEOUT])]

    @property
    def headline(self) -> str:
        counts = self.summary["statuses"]
        words = {Status.SKIPPED: "skipped", Status.FAILED: "failed", Status.TIMEOUT: "timed out"}
        rest = [f"{counts[status]:,} {word}" for status, word in words.items() if counts[status]]
        fitted = f"Estimated {counts[Status.OK]:,} of {len(self.regions):,} regions"
        return f"{fitted}: {', '.join(rest)}." if rest else f"{fitted}."

    def to_frame(self) -> pd.DataFrame:
        """The content of infections.csv: every day of every region."""
        return read_table(self.folder / INFECTIONS)

    def summaries(self) -> Iterator[dict[str, Any]]:
        """The summary of each estimated region, with its warnings and diagnostics."""
        with (self.folder / SUMMARIES).open(encoding="utf-8") as lines:
            yield from map(json.loads, lines)

    @property
    def warnings(self) -> list[str]:
        """The warnings that every estimated region has, and the regions most in doubt."""
        shared, shares = None, {}
        for summary in self.summaries():
            own = summary["warnings"]
            shared = own if shared is None else [text for text in shared if text in own]
            share = summary["total_infections"]["estimate"] / summary["population"]
            if share > DOUBTFUL_SHARE:
                shares[summary["region"]] = share
        found = list(shared or ())
        if shares:
            worst = max(shares, key=shares.__getitem__)
            found.append(
                f"Regions estimated at over {DOUBTFUL_SHARE:.0%} of their population: "
                f"{len(shares):,}. The highest is {worst}, at {shares[worst]:.0%}."
            )
        return found

    def page(self) -> str:
        """The index, report.html."""
        from mdl_jax.report.batch import batch_page

        return batch_page(self)

    def __repr__(self) -> str:
        return f"<Batch in {self.folder}. {self.headline}>"


def read_table(path: Path) -> pd.DataFrame:
    """A table with its text as it was given: Namibia's NA and the code 01001 stay names."""
    import pandas as pd

    def text(cell: str) -> str:
        return cell[1:] if storage.as_text(cell[1:]) == cell else cell

    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged. Run the batch again.") from error
    for name in table.columns.intersection(_TEXT_COLUMNS):
        table[name] = table[name].fillna("").map(text)
    return table.assign(date=pd.to_datetime(table["date"])) if "date" in table else table


def load(folder: str | Path) -> Batch:
    """Open the folder of a finished batch."""
    summary = storage.read_summary(folder)
    if not summary.get("all_regions"):
        raise InputError(f"{folder} holds a single run, not a batch. Open it with mdl_jax.load.")
    if not summary.get("finished"):
        raise InputError(f"The batch in {folder} has not finished. Run it again to resume.")
    return Batch(Path(folder), summary, read_table(Path(folder) / REGIONS))
