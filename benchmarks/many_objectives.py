"""What many objectives cost: scoring the elite sets, and keeping to a `time_limit`.

python -m benchmarks.many_objectives [--quick] [scoring] [time_limit]
"""

import time

from benchmarks.timing import run_parts, spread
from mosa_core import SAA, Job, Run
from mosa_core.algorithms.front import Front
from mosa_core.problems import ubqp
from mosa_core.runs.run import steps_for
from mosa_core.scoring.indicators import Indicators
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import score


def scoring(quick: bool) -> None:
    """All the metrics of all chains, against moocore on each set of the first chain."""
    for objectives, chains in ((5, 20), (10, 3)):
        for steps in (1000, 2000 if quick else 100_000):  # the first run loads compiled code
            job = Job(ubqp.build(50, objectives), SAA(), steps)
            batch = Run(job, 0, chains).batch()
            reference = final_reference(job.problem, None, [batch.best])
            began = time.process_time()
            score(job, batch, reference)
            ours = time.process_time() - began
        assert batch.history is not None
        indicators = Indicators(reference.points)
        indicators.of(batch.history.at(0, 0))
        began = time.process_time()
        for checkpoint in range(len(job.ks)):
            indicators.of(batch.history.at(0, checkpoint))
        alone = chains * (time.process_time() - began)
        print(
            f"{objectives} objectives, {chains} chains, {len(reference.points):,} points: chains "
            f"{batch.seconds:.1f} s, scoring {ours:.1f} s, set by set {alone:.0f} s"
        )


def time_limit(quick: bool) -> None:
    seconds = 0.1 if quick else 1.0
    for objectives in (2, 5, 8):
        for algorithm in (SAA(), Front()):
            problem, taken = ubqp.build(50, objectives), []
            for seed in range(3):
                steps = steps_for(Job(problem, algorithm, seed=seed), seconds)
                taken.append(Run(Job(problem, algorithm, steps, seed=seed)).batch().seconds)
            print(f"{objectives} objectives, {algorithm.name}: {spread(taken, seconds)} of it")


if __name__ == "__main__":
    run_parts(__doc__, {"scoring": scoring, "time_limit": time_limit}, "; CPU time")
