"""Numbers as people write them: decimal commas, thousands separators and percent signs."""

import math
import re
from numbers import Real

from mdl_jax.data.text import plain, quoted
from mdl_jax.errors import InputError

UNREADABLE = math.inf
"""Stands for a cell that is no number, so that only the region and days that hold it fail."""

_BLANKS = {"", "-", "--", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "\\n"}
_BLANKS |= {"nan", "nat", "null", "none", "missing", "unknown"}
_SIGNS = str.maketrans("−–’٫", "--'.")
_PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '_]\d{{2,3}})*[{group} '_]\d{{3}})"
        rf"(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


def bare(text: str) -> str:
    """A cell without a percent sign or a spreadsheet's marks for text and negative numbers."""
    text = plain(text).translate(_SIGNS).lower().lstrip("'=").strip('"').removesuffix("%").strip()
    return f"-{text[1:-1]}" if re.fullmatch(r"\([\d., ]+\)", text) else text


def both_ways(cell: str | float) -> tuple[float, float]:
    """A cell's value with a decimal point, and with a decimal comma. A blank is NaN."""
    if not isinstance(cell, str):
        value = UNREADABLE if math.isinf(cell) else cell
        return value, value
    if cell.isdecimal():
        return float(cell), float(cell)
    text = bare(cell)
    if text in _BLANKS:
        return math.nan, math.nan
    return _value(text, "."), _value(text, ",")


def _value(text: str, decimal: str) -> float:
    if not _PATTERNS[decimal].fullmatch(text):
        return UNREADABLE
    value = float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else UNREADABLE


def is_number(cell: str | float) -> bool:
    return any(math.isfinite(value) for value in both_ways(cell))


def as_share(value: object, name: str, *, at_most: float = 1.0) -> float:
    """A fraction from `0.0068`, `"0.68%"` or `"0,68 %"`.

    A number without a percent sign is a fraction. Above `at_most` it is more likely a
    percentage that lost its sign, and is refused.
    """
    number, is_percent = math.nan, False
    if isinstance(value, str):
        # No share reaches a thousand, so the smaller reading is the right one.
        number, is_percent = min(both_ways(value), key=abs), plain(value).endswith("%")
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    if not 0 <= number <= 100:
        raise InputError(
            f"{name} is {quoted(value)}, which is not a share. "
            'Write a fraction such as 0.0068, or a percentage such as "0.68%".'
        )
    if not is_percent and number > at_most:
        raise InputError(
            f"{name} is {number:g}, which is too high for a fraction. "
            f'If it is a percentage, write "{number:g}%" or {number / 100:g}.'
        )
    return number / 100 if is_percent else number
