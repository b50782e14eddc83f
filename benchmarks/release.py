"""Whole commands beside the same ones in a released version, in CPU time and in memory.

python -m benchmarks.release [--quick] [first_run] [short_chains] [objectives] [knapsack] [tours]

The release is taken from this repository's history. Commands run in one process, without MLflow,
so that neither Ray's start nor MLflow's is in the figures, unless a row says `as typed`.
"""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.studies import Cost, measure
from benchmarks.timing import run_parts, spread

RELEASE = "f41a6f1"
ROOT = Path(__file__).resolve().parents[1]
ALONE = "executor=inline tracking.enabled=false"


def run(folder: Path, released: bool, words: str, cold: bool = False) -> Cost:
    with tempfile.TemporaryDirectory() as empty:
        cache = empty if cold else str(folder / "cache")
        source = folder / "release" if released else ROOT
        # Both sides keep their bytecode, as an installed copy does.
        env = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        return measure(f"run {words}", env=env)


def compare(folder: Path, words: str, repeats: int, warm_up: str | None) -> None:
    """`warm_up` are words that make the command short. With None, each run compiles."""
    if warm_up:
        keys = {word.partition("=")[0] for word in warm_up.split()}
        kept = [word for word in words.split() if word.partition("=")[0] not in keys]
        for released in (True, False):
            run(folder, released, f"{' '.join(kept)} {warm_up}")
    pairs = [
        [run(folder, released, words, cold=not warm_up) for released in (True, False)]
        for _ in range(repeats)
    ]
    times = [spread([pair[side].cpu for pair in pairs]) for side in (0, 1)]
    peaks = [f"{pairs[0][side].peak_bytes / 2**30:.2f}" for side in (0, 1)]
    gain = spread([then.cpu / now.cpu for then, now in pairs])
    shown = f"`{words.removesuffix(f' {ALONE}')}`" + ", as typed" * (ALONE not in words)
    print(f"| {shown} | {' | '.join(times)} | {gain} | {' | '.join(peaks)} |", flush=True)


def alone(folder: Path, words: str) -> None:
    """For what the release refuses, or takes too long over."""
    run(folder, False, f"{words.partition(' chains=')[0]} chains=1 steps=10 {ALONE}")
    cost = run(folder, False, f"{words} {ALONE}")
    print(f"| `{words}` | | {cost.cpu:.1f} | | | {cost.peak_bytes / 2**30:.2f} |", flush=True)


def first_run(folder: Path, quick: bool) -> None:
    for more in ("", f" {ALONE}"):
        compare(folder, f"problem=knapsack problem.size=50{more}", 1 if quick else 3, None)


def short_chains(folder: Path, quick: bool) -> None:
    words = "-m problem=ubqp problem.size=16 acceptance=product,sum steps=1000"
    words += f" chains={1000 if quick else 100_000}"
    for more in ("", " exact=false"):
        compare(folder, f"{words}{more} {ALONE}", 1 if quick else 2, "steps=10 chains=2")


def objectives(folder: Path, quick: bool) -> None:
    for count, chains in ((5, 20), (10, 3)):
        words = f"problem=ubqp problem.size=50 problem.objectives={count} chains={chains}"
        compare(folder, f"{words}{' steps=1000' * quick} {ALONE}", 1, "steps=1000")


def knapsack(folder: Path, quick: bool) -> None:
    for size in (10_000,) if quick else (10_000, 100_000):
        compare(folder, f"problem=knapsack problem.size={size} chains=10 {ALONE}", 1, "steps=10")
    alone(folder, f"problem=knapsack problem.size={20_000 if quick else 10**6} chains=10")


def tours(folder: Path, quick: bool) -> None:
    compare(folder, f"problem=tsp problem.size=5000 chains=10 {ALONE}", 1, "steps=10")
    alone(folder, f"problem=tsp problem.size=100000 chains=10{' steps=1000' * quick}")


def main() -> None:
    parts: list[Callable[[Path, bool], None]] = [
        first_run,
        short_chains,
        objectives,
        knapsack,
        tours,
    ]
    with tempfile.TemporaryDirectory(prefix="bench-") as name:
        folder = Path(name)
        (folder / "release").mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder / "release", check=True)
        heading = "\n\n| command | release, CPU s | now | times as fast | release, GB | now |\n"
        heading += "|---" * 6 + "|"
        run_parts(__doc__, {part.__name__: partial(part, folder) for part in parts}, heading)


if __name__ == "__main__":
    main()
