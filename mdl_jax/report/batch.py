"""The index of a batch: every region in one sortable table."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING, Any

from mdl_jax.data.text import counted
from mdl_jax.report.page import Block, Link, Page, Paragraph, Section, Table, render
from mdl_jax.results.tables import rounded

if TYPE_CHECKING:
    import pandas as pd

    from mdl_jax.batch import Batch

_WARNINGS_SHOWN = 8
_CASES_ALONE = ("mdl", "base")


def batch_page(result: Batch) -> str:
    """The page holds no timing, so equal results give equal pages."""
    regions = result.regions
    fitted = regions[regions["status"] == "ok"]
    unfitted = regions[regions["status"] != "ok"]
    sections = [
        Section("Common warnings", _common_warnings(result)),
        Section("Estimates", _estimates(fitted)),
        Section("Regions without an estimate", _reasons(unfitted)),
        Section("Files and settings", _provenance(result)),
    ]
    return render(
        Page(
            title=f"Total infections in {counted(len(regions), 'region')}",
            lead=" ".join(filter(None, [result.headline, _typical(fitted)])),
            warnings=_warnings(result, fitted),
            sections=[section for section in sections if section.blocks],
        )
    )


def _typical(fitted: pd.DataFrame) -> str:
    if len(fitted) < 2:
        return ""
    ratios = 1 / fitted["reported_rate"]
    return (
        f"The median region had {ratios.median():.1f} infections for each reported case "
        f"(from {ratios.min():.1f} to {ratios.max():.1f} across regions), "
        f"on data from {fitted['start'].min()} to {fitted['end'].max()}."
    )


def _warnings(result: Batch, fitted: pd.DataFrame) -> list[str]:
    warnings = []
    if count := len(result.failures):
        warnings.append(
            f"{counted(count, 'fit')} failed or timed out. The reasons are below the estimates, "
            "and the same command tries those regions again."
        )
    if count := fitted["method"].isin(_CASES_ALONE).sum():
        warnings.append(
            f"Only cases were used in {counted(count, 'region')}. "
            "Cases alone rarely identify the reported rate."
        )
    return warnings


def _estimates(fitted: pd.DataFrame) -> list[Block]:
    if fitted.empty:
        return []
    header = ("Region", "Cases", "Infections", "90% interval", "Per case", "Infected")
    return [
        Paragraph(
            "Each region was fitted apart. Click a heading to sort. Per case is infections for "
            "each reported case, and Infected is their share of the population. "
            "Limits cannot be added across regions."
        ),
        Table(
            header,
            [_estimate(row) for row in fitted.itertuples()],
            numeric=range(1, len(header)),
            sortable=True,
        ),
    ]


def _estimate(row: Any) -> list[str | Link]:
    return [
        Link(row.region, f"{row.run}/report.html") if row.run else row.region,
        f"{row.reported_cases:,.0f}",
        rounded(row.total_infections),
        f"{rounded(row.total_infections_lower)} to {rounded(row.total_infections_upper)}",
        f"{1 / row.reported_rate:.1f}",
        f"{row.total_infections / row.population:.1%}",
    ]


def _reasons(unfitted: pd.DataFrame) -> list[Block]:
    failures_first = unfitted.sort_values("status", key=lambda s: s == "skipped", kind="stable")
    rows = failures_first[["region", "status", "message"]].to_numpy().tolist()
    return [Table(("Region", "Status", "Reason"), rows, sortable=True)] if rows else []


def _common_warnings(result: Batch) -> list[Block]:
    """Warnings count as one kind if they differ only in numbers and in the region's name."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for summary in result.summaries():
        region = summary["region"]
        kinds = {_kind(warning, region): warning for warning in summary["warnings"]}
        counts.update(list(kinds))
        for kind, warning in kinds.items():
            examples.setdefault(kind, f"{warning} ({region})")
    rows = [(f"{count:,}", examples[kind]) for kind, count in counts.most_common(_WARNINGS_SHOWN)]
    caption = "Every region's own warnings are in summaries.jsonl."
    return [Table(("Regions", "Example"), rows, caption, numeric=(0,))] if rows else []


def _kind(warning: str, region: str) -> str:
    words = re.findall(r"[^\W\d]+", warning.replace(region, ""))
    return " ".join(word.removesuffix("s") for word in words[:6])


def _provenance(result: Batch) -> list[Block]:
    summary = result.summary
    methods = result.regions["method"].value_counts().drop("", errors="ignore").sort_index()
    used = ", ".join(f"{name} in {counted(count, 'region')}" for name, count in methods.items())
    return [
        Paragraph(
            f"Method: {used or summary['method']}. Model: {summary['model']}. "
            f"Calibrator: {summary['settings']['calibrator']['name']}. Seed: {summary['seed']}."
        ),
        Paragraph(
            "regions.csv has these numbers unrounded, infections.csv every day of every region, "
            "and summary.json all the settings. With --save-runs, each name links to a full report."
        ),
    ]
