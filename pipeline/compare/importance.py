"""How much each searched setting matters, from an additive model of the trials' scores."""

import numpy as np

from pipeline.folder.tuning import Dimension, Trial, Tuning

_DEGREE = 3
_SPARE_TRIALS = 5


def importances(tuning: Tuning) -> dict[str, float]:
    """For each setting, the share of the variance of the trials' ranks that it alone explains.

    A search tries good values together, so each setting is judged with the others in the model.
    Ranks keep one very bad trial from deciding. The result is empty if the trials are too few.
    """
    trials = [trial for trial in tuning.trials[1:] if trial.score is not None]
    scores = np.array([trial.score for trial in trials], dtype=float)
    if len(set(scores)) < 2:
        return {}
    ranks = (
        np.sort(scores).searchsorted(scores) + np.sort(scores).searchsorted(scores, "right")
    ) / 2
    terms = {each.key: _terms(each, trials) for each in tuning.dimensions}

    def unexplained(keys: list[str]) -> tuple[float, int]:
        model = np.column_stack([np.ones(len(trials)), *(terms[key] for key in keys)])
        weights, _, rank, _ = np.linalg.lstsq(model, ranks, rcond=1e-9)
        spare = len(trials) - int(rank)
        # Dividing by the degrees of freedom takes away what more terms would explain by chance.
        return float(((ranks - model @ weights) ** 2).sum() / max(spare, 1)), spare

    left, spare = unexplained(list(terms))
    if spare < _SPARE_TRIALS:
        return {}
    without = {key: unexplained([other for other in terms if other != key])[0] for key in terms}
    return {key: float(np.clip((without[key] - left) / ranks.var(ddof=1), 0, 1)) for key in terms}


def _terms(dimension: Dimension, trials: list[Trial]) -> np.ndarray:
    """A cubic, or a term for each option. A trial that ignores the setting has their mean, 0."""
    used = np.array([dimension.key in trial.settings for trial in trials])
    x = np.array(
        [
            dimension.position(t.settings[dimension.key])
            for t in trials
            if dimension.key in t.settings
        ]
    )[:, None]
    own = (2 * x - 1) ** np.arange(1, _DEGREE + 1) if dimension.ordered else x == np.unique(x)
    terms = np.zeros((len(trials), own.shape[1]))
    if used.any():
        terms[used] = own - own.mean(axis=0)
    return terms
