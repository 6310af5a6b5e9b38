"""Numbers and lists as a reader would write them."""

import math
from collections.abc import Sequence

import pandas as pd


def number(value: float | None, digits: int = 3) -> str:
    """A number to so many significant digits, or a dash if there is none."""
    if value is None or math.isnan(value):
        return "\u2013"
    if math.isinf(value):
        return "\u221e" if value > 0 else "\u2212\u221e"
    rounded = float(f"{value:.{digits}g}")
    if 1e-4 <= abs(rounded) < 1e10:
        return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return f"{rounded:.{digits}g}".replace("e-0", "e-") if abs(rounded) > 1e-300 else "0"


def in_full(value: float) -> str:
    """A figure that someone chose, such as a quota, which `number` would round to another."""
    return fixed(value) if abs(value) >= 1000 else f"{value:.4g}"


def signed(value: float, form: str) -> str:
    """A number with its sign, unless it rounds to 0."""
    text = f"{value:+{form}}"
    return text if any(digit in text for digit in "123456789") else text[1:]


def fixed(value: float | None, decimals: int = 0) -> str:
    """A number to so many decimal places."""
    if value is None or not math.isfinite(value):
        return number(value)
    return f"{value:z,.{decimals}f}"


def whole(count: float | None) -> str:
    """A count rounded down, as a fault's message has it, so that 399.6 does not look like 400."""
    return fixed(math.floor(count) if count and math.isfinite(count) else count)


def interval(median: float, lower: float, upper: float) -> str:
    if math.isnan(median):
        return "none: some draws are not numbers"
    if math.isnan(lower):
        return f"{number(median)} (no standard error)"
    if lower == upper:
        return number(median)
    return f"{number(median)} ({number(lower)} to {number(upper)})"


def percent(share: float | None) -> str:
    """A share as a percentage, which is 0% or 100% only if it is exactly that."""
    if share is None or math.isnan(share):
        return "\u2013"
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def listed(items: Sequence[str], most: int = 6) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def elided(text: str, most: int = 40) -> str:
    """A name with its middle left out, since those in one list often differ only at an end."""
    return text if len(text) <= most else f"{text[: most // 2]}\u2026{text[1 - (most + 1) // 2 :]}"


def as_text(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """A table's header and rows."""

    def cell(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return number(value) if isinstance(value, float) else str(value)

    return list(table.columns), [
        [cell(value) for value in row] for row in table.itertuples(index=False)
    ]
