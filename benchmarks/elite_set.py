"""How the elite set's cost grows with its size.

python -m benchmarks.elite_set
"""

from functools import partial

import numpy as np

from benchmarks.timing import processor, ratio, spread, take_turns
from mosa_core.elite import Elite
from mosa_core.jit.clock import cpu_seconds


def arrivals_a_second(count: int, objectives: int, seed: int) -> float:
    """Points on a sphere, none of which dominates another: every one has to be kept."""
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    began = cpu_seconds()
    Elite(np.zeros(objectives)).extend(points)
    return count / (cpu_seconds() - began)


def main() -> None:
    print(f"{processor()}; microseconds of CPU time a point; median (least–greatest)\n")
    print("| objectives | 10^4 points | 10^5 points | ratio |\n|---|---|---|---|")
    for m in (2, 3, 4):
        contestants = {
            "small": partial(arrivals_a_second, 10**4, m),
            "large": partial(arrivals_a_second, 10**5, m),
        }
        rates = take_turns(contestants, 5)
        small, large = (spread([1e6 / rate for rate in rates[name]]) for name in contestants)
        print(f"| {m} | {small} | {large} | {ratio(rates, 'small', 'large')} |")


if __name__ == "__main__":
    main()
