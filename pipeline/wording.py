"""Numbers and lists as a sentence gives them."""

import math
import re
from collections.abc import Sequence
from typing import Any

SUBSCRIPTED = re.compile(r"(?<![\w])([XcΣ])_(k|K|0|1|m|opt)(?![\w])")


def present(value: Any) -> bool:
    """Whether a table holds something here: it marks a gap with None, NaN or an empty text."""
    if isinstance(value, float):
        return not math.isnan(value)
    return value is not None and str(value) not in ("", "<NA>")


def number(value: float, digits: int = 3) -> str:
    """A measured value. One that is just short of 1 never rounds up to it."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 0.99 < abs(value) < 1 - 1e-9:
        digits = max(digits, 2 - math.ceil(math.log10(1 - abs(value))) + (digits > 3))
    if 10**digits - 0.5 <= abs(value) < 1e7:
        return f"{value:,.0f}".replace("-", "−")
    return _short_exponent(f"{value + 0.0:.{digits}g}").replace("-", "−")


def option(value: Any) -> str:
    """A setting's value, as one would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value) or value != int(value):
        return _short_exponent(f"{value:.12g}")
    digits = str(int(value))
    if len(digits) - len(digits.rstrip("0")) >= 4 and len(digits.strip("-0")) <= 2:
        return _short_exponent(f"{value:.1e}".replace(".0e", "e"))
    return digits


def _short_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", text)


def interval(low: float, high: float, digits: int = 3) -> str:
    return " to ".join(apart(low, high, digits))


def apart(first: float, second: float, digits: int = 3) -> tuple[str, str]:
    """With enough digits to tell them apart, up to six."""
    enough = (d for d in range(digits, 7) if number(first, d) != number(second, d))
    digits = next(enough, digits)
    return number(first, digits), number(second, digits)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def listing(items: Sequence[str], most: int = 5) -> str:
    """a, b and c; past `most`, the first few and how many more."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def natural(text: str) -> list[Any]:
    """A sort key that puts "size 8" before "size 12"."""
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"([0-9]{1,30})", text))]
