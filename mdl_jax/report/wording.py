"""Names and intervals as the pages word them."""

from collections.abc import Iterable

from mdl_jax.results.tables import rounded

METHODS = {
    "evidence": "evidence (the shortest description of all the data)",
    "mdl": "MDLInfer (the shortest description of the cases)",
    "base": "BaseInfer (the usual calibration to cases)",
}


def count_range(interval: Iterable[float]) -> tuple[str, str]:
    """An estimate, and its limits, to three significant digits."""
    estimate, lower, upper = map(rounded, interval)
    return estimate, f"{lower} to {upper}"


def share_range(interval: Iterable[float]) -> tuple[str, str]:
    """A fraction, and its limits, as percentages."""
    estimate, lower, upper = (f"{x:.2%}" if x < 0.01 else f"{x:.1%}" for x in interval)
    return estimate, f"{lower} to {upper}"
