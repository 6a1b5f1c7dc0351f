"""`mdl-jax inspect`: how an input was read. It does not start JAX."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mdl_jax import storage
from mdl_jax.cli.console import Json, printable, progress_bars, say, warn
from mdl_jax.cli.inputs import Input
from mdl_jax.errors import InputError

if TYPE_CHECKING:
    from mdl_jax.data import Counts, Regions
    from mdl_jax.data.reader import Inspection

_CSV_STREAMS = ("cases", "deaths", "tests")


def command(
    given: Input,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print the new counts of each report, before any repair.")
    ] = False,
    all_regions: Annotated[
        bool, typer.Option("--all-regions", help="Show every region, or each --region, apart.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how an input is read: its layout, columns, cadence, span and repairs."""
    if as_csv and as_json:
        raise InputError("--csv and --json both print to standard output. Give one.")
    with progress_bars() as progress:
        regions = given.read_all(progress)
    if not (all_regions or given.region or as_csv) and len(regions) > 1:
        _print_overview(regions, as_json)
        return
    found = _each(regions) if all_regions else [regions.inspect()]
    if as_csv:
        _print_csv(found)
    elif as_json:
        summaries = [_summary(regions, inspection) for inspection in found]
        print(storage.to_json(summaries if all_regions else summaries[0]), end="")
    else:
        say("\n\n".join(_as_text(_summary(regions, inspection)) for inspection in found))


def _each(regions: Regions) -> Iterator[Inspection]:
    failed = 0
    for name in regions:
        try:
            yield regions.inspect(name)
        except InputError as error:
            failed += 1
            if failed == len(regions):
                raise
            warn([f"Left out {name}: {error}"])


def _print_overview(regions: Regions, as_json: bool) -> None:
    panel = regions.panel
    columns = panel.columns | {role: ways[0].column.name for role, ways in panel.streams.items()}
    if as_json:
        overview = {"layout": panel.layout, "columns": columns, "regions": list(regions)}
        print(storage.to_json(overview), end="")
        return
    names = "; ".join(list(regions)[:60]) + ("; ..." if len(regions) > 60 else "")
    say(_aligned([("Layout", panel.layout), ("Columns", _pairs(columns))]))
    say(_aligned([("Regions", f"{len(regions):,}: {names}")]))
    say("Choose with --region NAME, or see them all with --all-regions.")


def _print_csv(found: Iterable[Inspection]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["region", "date", *_CSV_STREAMS])
    for inspection in found:
        data = inspection.data
        rows: dict[int, dict[str, str]] = {}
        for role in inspection.readings.keys() & _CSV_STREAMS:
            reports = inspection.readings[role].reports
            for day, value in zip(reports.days.tolist(), reports.values.tolist(), strict=True):
                rows.setdefault(day, {})[role] = f"{value:.15g}"
        region = storage.as_text(printable(data.region))
        for day in sorted(rows):
            if data.start <= (when := date.fromordinal(day)) <= data.end:
                writer.writerow([region, when, *(rows[day].get(role) for role in _CSV_STREAMS)])
        warn(message for message in data.warnings if message not in data.repairs)


def _cadence(counts: Counts) -> str:
    spans = counts.spans[counts.spans > 0]
    for days, name in ((1, "daily"), (7, "weekly")):
        if (spans[1:] == days).all():
            return name
        if (spans == days).mean() > 0.75:
            return f"mostly {name}"
    return "irregular"


def _summary(regions: Regions, inspection: Inspection) -> dict[str, Any]:
    data, panel = inspection.data, regions.panel
    columns = panel.columns | {role: found.column for role, found in inspection.readings.items()}
    if panel.population:
        columns["population"] = panel.population.column.name
    streams = {}
    for role, reading in inspection.readings.items():
        counts = getattr(data, role)
        streams[role] = {
            "total": counts.total,
            "before": getattr(data, f"{role}_before", 0.0),
            "cumulative": reading.cumulative,
            "cadence": _cadence(counts),
            "reports": int((counts.spans > 0).sum()),
            "missing_days": data.days - int(counts.spans.sum()),
        }
    return {
        "layout": panel.layout,
        "columns": {role: name for role, name in columns.items() if name},
        "region": data.region,
        "population": data.population,
        "start": data.start,
        "end": data.end,
        "days": data.days,
        "streams": streams,
        "surveys": [vars(survey) for survey in data.surveys],
        "repairs": data.repairs,
        "notes": [message for message in data.warnings if message not in data.repairs],
    }


def _as_text(summary: dict[str, Any]) -> str:
    population = summary["population"]
    lines = [
        ("Layout", summary["layout"]),
        ("Columns", _pairs(summary["columns"])),
        ("Region", summary["region"]),
        ("Population", f"{population:,.0f}" if population else "unknown: give --population"),
        ("Span", "{start} to {end} ({days:,} days)".format(**summary)),
    ]
    for role, stream in summary["streams"].items():
        text = "{total:,.0f} in {reports:,} reports, {cadence}; ".format(**stream)
        text += "cumulative in the file" if stream["cumulative"] else "new counts in the file"
        text += f"; {stream['before']:,.0f} before the span" if stream["before"] else ""
        lines.append((role.capitalize(), text))
    for survey in summary["surveys"]:
        text = "{prevalence:.2%} on {date}, lag {lag} days".format(**survey)
        if survey["lower"] is not None:
            text += ", limits {lower:.2%} to {upper:.2%}".format(**survey)
        if survey["sample_size"]:
            text += ", {sample_size:,.0f} people".format(**survey)
        lines.append(("Survey", text))
    lines += [("Repair", message) for message in summary["repairs"]] or [("Repairs", "none")]
    return _aligned(lines + [("Note", message) for message in summary["notes"]])


def _pairs(columns: dict[str, str]) -> str:
    return "; ".join(f"{role} = {name}" for role, name in columns.items() if name)


def _aligned(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"{heading:<11} {text}" for heading, text in lines)
