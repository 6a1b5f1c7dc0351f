"""One stream of one region, from the table's cells to repaired counts, with a note of each step."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mdl_jax.data import limits, repairs, reports
from mdl_jax.data.dates import iso
from mdl_jax.data.layouts import Panel, Series, Stream
from mdl_jax.data.regions import Region
from mdl_jax.data.reports import Reports
from mdl_jax.data.request import Request
from mdl_jax.data.surveillance import Counts
from mdl_jax.data.table import Floats, Ints
from mdl_jax.data.text import counted, quoted
from mdl_jax.errors import InputError


@dataclass
class Log:
    """What the reader chose (`notes`) and what it changed (`repairs`)."""

    notes: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Reading:
    """A region's reports of one stream as the input has them, up to the last day."""

    column: str
    cumulative: bool
    reports: Reports


@dataclass(frozen=True, eq=False)
class StreamReader:
    """Reads any region's reports of one role. It never looks past the request's last day."""

    panel: Panel
    request: Request
    role: str

    def read(self, region: Region, log: Log, cases: Reading | None = None) -> Reading | None:
        """The region's reports, or None if it has no values. `cases` settles close calls."""
        stream = self._best_stream(region)
        # A place whose first row comes later has had nothing to report so far.
        begun = [s for s in map(stream.of, region.members) if s.days[0] <= self.request.last_day]
        cells = [self._values(series, log) for series in begun]
        filled = [(days, values) for days, values in cells if days.size]
        if not filled:
            return None
        if len(filled) < len(cells):
            log.notes.append(
                f"{self.role}: none for {len(cells) - len(filled)} of the {len(cells)} summed "
                f"regions, so {'they count as zero' if cases is None else 'it is left out'}."
            )
            if cases is not None:
                return None
        if cases is None and len(cells) > max(len(self.request.regions), 1):
            log.notes.append(f"{region.name} is the sum of {len(cells):,} regions.")
        self._check_extent(min(d[0] for d, _ in filled), max(d[-1] for d, _ in filled), region)
        largest = max((values for _, values in filled), key=np.max)
        cumulative = self._is_cumulative(stream, largest, log, cases)
        if "smoothed" in stream.column.name:
            log.notes.append(f"{self.role}: read from the smoothed {quoted(stream.column.name)}.")
        if cumulative and self.panel.absent_is_zero and len(filled) > 1:
            filled = [_sum_of_totals(filled)]
        parts = [self._reports(days, values, cumulative, log) for days, values in filled]
        if not all(part.days.size for part in parts):
            return None
        total, aligned = reports.added(parts) if len(parts) > 1 else (parts[0], True)
        if not aligned:
            log.repairs.append(
                f"{self.role}: the summed regions report on different days. The sum follows the "
                "largest, and leaves out days that any of them lacks."
            )
        return Reading(stream.column.name, cumulative, total) if total.days.size else None

    def _best_stream(self, region: Region) -> Stream:
        """The first of the layout's columns that covers nearly as many days as any other."""
        streams = self.panel.streams[self.role]
        if len(streams) == 1:
            return streams[0]

        def coverage(stream: Stream) -> int:
            series = stream.of(region.members[0])
            days = series.days[np.isfinite(series.values) & (series.days <= self.request.last_day)]
            return int(np.ptp(days)) + 1 if stream.column.cumulative and days.size else len(days)

        covered = [coverage(stream) for stream in streams]
        return next(s for s, n in zip(streams, covered, strict=True) if n >= 0.8 * max(covered))

    def _values(self, series: Series, log: Log) -> tuple[Ints, Floats]:
        """A place's values up to the last day, one for each date."""
        kept = np.flatnonzero((series.days <= self.request.last_day) & ~np.isnan(series.values))
        days, values = series.days[kept], series.values[kept]
        if (unreadable := np.abs(values) > 1e15).any():
            raise InputError(
                f"{series.describe(kept[unreadable.argmax()])} is not a count. "
                "Correct it, or leave the cell empty."
            )
        repeats = np.diff(days) == 0
        if not repeats.any():
            return days, values
        policy, differs = self.request.duplicates, repeats & (np.diff(values) != 0)
        if policy == "refuse" and differs.any():
            at = differs.argmax()
            raise InputError(
                f"{series.describe(kept[at + 1])} is a second value for {iso(days[at])}, after "
                f"{values[at]:,.10g}. If the rows are different regions, give --column "
                "region=NAME; otherwise --duplicates sum or --duplicates last."
            )
        action = {"refuse": "dropped as copies", "sum": "summed", "last": "the last kept"}[policy]
        log.repairs.append(
            f"{self.role}: {counted(int(repeats.sum()), 'repeated date')} (first "
            f"{iso(days[repeats.argmax()])}): {action}."
        )
        last = np.r_[~repeats, True]
        if policy == "sum":
            return days[last], np.add.reduceat(values, np.flatnonzero(np.r_[True, ~repeats]))
        return days[last], values[last]

    def _check_extent(self, first: int, last: int, region: Region) -> None:
        if last - first >= limits.MAX_DAYS:
            raise InputError(
                f"{region.name} runs from {iso(first)} to {iso(last)}, above the limit of "
                f"{limits.MAX_DAYS:,} days. Look for a mistyped year."
            )

    @cached_property
    def _whole_table(self) -> tuple[bool | None, int]:
        """The shape of the largest place, which speaks for small ones, and the first day."""
        largest, first_day = np.zeros(1), self.request.last_day
        for place in range(len(self.panel.atlas.places)):
            series = self.panel.streams[self.role][0].of(place)
            kept = np.isfinite(series.values) & (series.days <= self.request.last_day)
            if kept.any():
                first_day = min(first_day, int(series.days[0]))
                if series.values[kept].max() > largest.max() and np.diff(series.days[kept]).all():
                    largest = series.values[kept]
        return reports.looks_cumulative(largest), first_day

    def _is_cumulative(
        self, stream: Stream, values: Floats, log: Log, cases: Reading | None
    ) -> bool:
        column, told = stream.column, self.request.cumulative
        if column.sure and (told is None or cases is not None):
            if self.panel.layout != "plain table":
                return bool(column.cumulative)
            told = column.cumulative
        shape = reports.looks_cumulative(values)
        if cases is not None and self.role == "infections" and shape is not None:
            return shape
        if told is not None:
            if shape is not None and shape != told:
                log.notes.append(
                    f"{self.role}: {quoted(column.name)} was read as {_kind(told)}, but looks "
                    f"{_kind(shape)}. Check it, and --cumulative or --daily."
                )
            return told
        if not values.any():
            return bool(column.cumulative)
        if self.panel.absent_is_zero and column.cumulative and self._whole_table[0] is not False:
            return True
        votes = [self._whole_table[0], shape, column.cumulative]
        if cases is not None:
            steps = np.diff(values)
            never_falls = not (steps < 0).any()
            if cases.cumulative and -steps[steps < 0].sum() <= 0.5 * values.max():
                votes.append(True)
            elif not cases.cumulative and not (never_falls and (values > 0).sum() > 7):
                votes.append(False)
        verdict = next((vote for vote in votes if vote is not None), None)
        if verdict is None:
            fix = "Give --cumulative or --daily"
            if cases is not None:
                fix += f", or rename it new_{self.role} or cumulative_{self.role}"
            raise InputError(
                f"Cannot tell whether {quoted(column.name)} in {self.panel.atlas.label} is a "
                f"running total or new counts. {fix}."
            )
        if verdict:
            log.notes.append(
                f"{self.role}: {quoted(column.name)} looks cumulative, and was differenced. "
                "If it holds new counts, give --daily."
            )
        return verdict

    def _reports(self, days: Ints, values: Floats, cumulative: bool, log: Log) -> Reports:
        if not cumulative:
            return reports.from_new(days, values, self.request.gaps)
        if self.panel.layout in ("plain table", "wide table"):
            placeholder = (values == 0) & (np.maximum.accumulate(values) >= 10)
            if placeholder.any():
                log.repairs.append(
                    f"{self.role}: the total drops to 0 on {counted(int(placeholder.sum()), 'day')}"
                    f" (first {iso(days[placeholder.argmax()])}); read as no report."
                )
                days, values = days[~placeholder], values[~placeholder]
        from_zero = self.panel.absent_is_zero and days[0] > self._whole_table[1]
        return reports.from_totals(days, values, from_zero=from_zero)


def _kind(cumulative: bool) -> str:
    return "cumulative" if cumulative else "new counts"


def _sum_of_totals(parts: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    days, position = np.unique(np.concatenate([days for days, _ in parts]), return_inverse=True)
    totals = np.bincount(position, np.concatenate([values for _, values in parts]))
    return days, totals.astype(np.float64)


def cleaned(
    role: str, filed: Reports, first: int, last: int, request: Request, log: Log
) -> tuple[Counts, float]:
    """A stream's counts from day `first` to day `last`, and its total before them."""
    filed = filed.only(filed.days <= last)
    shown = filed.days >= first
    as_filed = filed.on_calendar(first, last).values
    if (negative := filed.values < 0).any():
        filed = _without_negatives(role, filed, negative & shown, request.negatives, log)
    counts = filed.on_calendar(first, last)
    flagged = repairs.find_backlogs(filed) - first if role != "infections" else np.empty(0, int)
    counts = replace(counts, backlogs=tuple(flagged[flagged >= 0].tolist()))
    _note_coverage(role, counts, first, log)
    if counts.backlogs:
        largest = max(counts.backlogs, key=lambda day: as_filed[day])
        found = (
            f"{role}: {counted(len(counts.backlogs), 'likely back-log')} (largest "
            f"{as_filed[largest]:,.0f} on {iso(first + largest)})"
        )
        if request.backlogs == "flag":
            log.repairs.append(f"{found}: flagged. See --backlogs spread or mask.")
        elif request.backlogs == "spread":
            counts = repairs.spread_backlogs(counts)
            log.repairs.append(f"{found}: spread over the four weeks before, keeping the total.")
        else:
            counts = repairs.mask_backlogs(counts)
            log.repairs.append(f"{found}: treated as missing, which lowers the total.")
    return counts, filed.since(first).before


def _without_negatives(
    role: str, filed: Reports, shown: np.ndarray, policy: str, log: Log
) -> Reports:
    if shown.any():
        worst = np.where(shown, filed.values, 0).argmin()
        found = (
            f"{role}: {counted(int(shown.sum()), 'negative report')} (largest "
            f"{filed.values[worst]:,.10g} on {iso(filed.days[worst])})"
        )
        if policy == "refuse":
            raise InputError(f"{found}. Correct the file, or give --negatives scale or mask.")
        if policy == "mask":
            log.repairs.append(f"{found}: treated as missing, which raises the total.")
        elif filed.before + filed.values.sum() < 0:
            log.repairs.append(f"{found}: they outweigh all other reports, so all are set to 0.")
        else:
            log.repairs.append(f"{found}: set to 0 and taken off earlier ones, keeping the total.")
    return filed.only(filed.values >= 0) if policy == "mask" else repairs.without_negatives(filed)


def _note_coverage(role: str, counts: Counts, first: int, log: Log) -> None:
    missing = len(counts.spans) - int(counts.spans.sum())
    spans = counts.spans[counts.spans > 0]
    if len(spans) > 2 and (spans[1:] == 7).all():
        log.notes.append(f"{role}: read as weekly totals ({counted(len(spans), 'report')}).")
    elif longer := int((spans > 1).sum()):
        log.notes.append(
            f"{role}: days with no report, or a zero in its place, count with the next report "
            f"({counted(longer, 'report')}, of up to {counts.spans.max()} days)."
        )
    if missing:
        day = first + int(np.isnan(counts.daily()).argmax())
        log.notes.append(
            f"{role}: no data on {counted(missing, 'day')} (first {iso(day)}); "
            "read as missing, not as zero."
        )
