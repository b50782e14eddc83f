"""Time several contestants in turn, in CPU seconds, and print their ratios."""

import argparse
import platform
import statistics
from collections.abc import Callable, Mapping
from pathlib import Path

Rates = dict[str, list[float]]


def take_turns(contestants: Mapping[str, Callable[[int], float]], repeats: int) -> Rates:
    """Each contestant's rate in each repeat. Taking turns spreads a noisy moment over them all."""
    for contestant in contestants.values():
        contestant(repeats)  # compiles, and warms the caches
    rounds = [{name: run(i) for name, run in contestants.items()} for i in range(repeats)]
    return {name: [rates[name] for rates in rounds] for name in contestants}


def spread(values: list[float], unit: float = 1.0) -> str:
    """The median, with the least and the greatest."""
    low, middle, high = (v / unit for v in (min(values), statistics.median(values), max(values)))
    digits = 0 if middle >= 100 else 1 if middle >= 10 else 2
    return f"{middle:,.{digits}f} ({low:,.{digits}f}–{high:,.{digits}f})"


def ratio(rates: Rates, first: str, second: str) -> str:
    """How many times as fast `first` was as `second`, repeat by repeat."""
    return spread([a / b for a, b in zip(rates[first], rates[second], strict=True)])


def processor() -> str:
    """The processor's name, as the system gives it."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def run_parts(
    description: str | None, parts: Mapping[str, Callable[[bool], None]], heading: str
) -> None:
    """The `main` of a benchmark in parts: run those that the command line names, or else all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--quick", action="store_true", help="a smoke test, not a measurement")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(processor() + heading)
    for name in args.parts or parts:
        parts[name](args.quick)
