"""The largest inputs that are accepted. Each is checked before memory is spent on it."""

import math
from numbers import Integral, Real

from mosa_core import resources
from mosa_core.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
MAX_WORKBOOK_BYTES = 64 * 2**20
"""A workbook when unpacked. Its XML is parsed far more slowly than delimited text."""
MAX_WORKBOOK_CELLS = 10_000_000
"""Cells of a sheet, with the empty ones that stand to the left of another."""
MAX_OBJECTIVES = 32
MAX_SIZE = 1_000_000
"""Bits, items or coordinates in a solution."""
MAX_MATRIX_SIZE = 20_000
"""Cities, facilities or variables of a problem that holds an n × n matrix for each objective."""
MAX_CITIES = 200_000
"""Cities of a tour that is given by coordinates."""
MAX_MOVES = 2**31 - 1
"""Moves from one state, except on a tour. The chain draws so many from 32 bits."""
MAX_NUMBERS = 400_000_000
"""Numbers in one instance, all its matrices together."""
MAX_TABLE_ROWS = 5_000_000
MAX_STEPS = 10**18
MAX_CHAINS = 100_000_000
MAX_CHECKPOINTS = 10_000
MAX_ENUMERATED = 2**24
"""States that are enumerated to find the Pareto set."""
BYTES_PER_NUMBER = 32
"""The memory that an instance needs at its peak, while it is read and built: four float64s."""


def whole(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number in [low, high]."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {int(value):,}")
    return int(value)


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """Return `value` as a float, or refuse it unless it is finite and in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        wanted = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


def check_numbers(what: str, count: int, besides: int = 0, peak: int = BYTES_PER_NUMBER) -> None:
    """Refuse an instance of more than `MAX_NUMBERS` numbers, or one that memory cannot hold.

    It holds `besides` more numbers, which count only towards its memory. `peak` is in bytes a
    number.
    """
    if count > MAX_NUMBERS:
        raise InputError(f"{what} would hold {count:,} numbers; the limit is {MAX_NUMBERS:,}")
    check_memory(what, peak * (count + besides))


def check_memory(what: str, needed: int) -> None:
    """Refuse what needs more bytes than are left. In a cgroup, trying would kill the process."""
    # Reading the limits takes longer than building a small instance.
    if needed > 2**24 and needed > (left := resources.memory_left()):
        raise InputError(
            f"{what} needs about {gigabytes(needed)} of memory, but this process may use only "
            f"{gigabytes(left)} more. Give it more memory, or use a smaller instance."
        )


def out_of_memory(error: MemoryError) -> str:
    """The message for an allocation that failed. numpy's error says how much was asked for."""
    asked = f" ({error})" if str(error) else ""
    return f"out of memory{asked}. Give the process more memory, or make the study smaller."


def gigabytes(count: float) -> str:
    """A number of bytes, for a message."""
    return f"{count / 2**30:,.{2 if count < 2**30 else 1}f} GB"
