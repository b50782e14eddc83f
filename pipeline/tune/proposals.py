"""New settings from Optuna's tree-structured Parzen estimator. Only this file imports Optuna."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pipeline.folder.plan import Settings
from pipeline.folder.tuning import Dimension, Trial

RANDOM_TRIALS = 10
_GUIDED_DRAWS, _RANDOM_DRAWS = 5, 500
_WORST = -2.0


def propose(
    dimensions: Sequence[Dimension],
    trials: Sequence[Trial],
    count: int,
    seed: int,
    accept: Callable[[Settings], bool],
) -> None:
    """Offer settings until `accept` has taken `count` of them, or refuses all that are drawn.

    Optuna's study is made anew from `trials`, since a moving reference changes earlier scores. So
    the proposals depend on the arguments alone, and a larger `count` only adds to them.
    """
    import optuna

    space = {each.key: _distribution(each) for each in dimensions}
    with _silence():
        guided = optuna.samplers.TPESampler(
            n_startup_trials=RANDOM_TRIALS,
            seed=seed,
            multivariate=True,
            group=True,  # A trial tells it nothing about the settings that the trial ignores.
            constant_liar=True,  # The proposals of one batch keep away from each other.
        )
        study = optuna.create_study(direction="maximize", sampler=guided)
        for trial in trials:
            known = {d.key: _encoded(d, trial) for d in dimensions if d.key in trial.settings}
            if trial.number or len(known) == len(space):
                study.add_trial(
                    optuna.trial.create_trial(
                        params=known,
                        distributions={key: space[key] for key in known},
                        value=_WORST if trial.score is None else trial.score,
                    )
                )
        uniform = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed + 1))
        for _ in range(count):
            sources = [study] * _GUIDED_DRAWS + [uniform] * _RANDOM_DRAWS
            draws = (source.ask(space).params for source in sources)
            if not any(accept({d.key: _decoded(d, x[d.key]) for d in dimensions}) for x in draws):
                return


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """Keep Optuna's log and warnings from the user, who may also be using Optuna themselves."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _distribution(dimension: Dimension) -> Any:
    from optuna import distributions

    if not dimension.ordered:
        return distributions.CategoricalDistribution(range(len(dimension.values)))
    if dimension.values:
        return distributions.IntDistribution(0, len(dimension.values) - 1)
    if dimension.whole:
        return distributions.IntDistribution(int(dimension.low), int(dimension.high), dimension.log)
    return distributions.FloatDistribution(dimension.low, dimension.high, dimension.log)


def _encoded(dimension: Dimension, trial: Trial) -> Any:
    value = trial.settings[dimension.key]
    return dimension.values.index(value) if dimension.values else value


def _decoded(dimension: Dimension, drawn: Any) -> Any:
    """A real value is rounded to a thousandth of its range or finer, so that people can read it."""
    if dimension.values or dimension.whole:
        return dimension.values[drawn] if dimension.values else int(drawn)
    low, high = dimension.low, dimension.high
    width = drawn * min(math.log(high) - math.log(low), 10) if dimension.log else high - low
    return min(max(round(float(drawn), 3 - math.floor(math.log10(width))), low), high)
