"""One option of `algorithm` may stand for many algorithms, which must never be pooled."""

import itertools

import numpy as np

from pipeline.report import palette
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import BASE, synthetic_study


def test_pymoos_algorithms_and_imported_solvers_are_contestants_of_their_own(tmp_path):
    base = {k: v for k, v in BASE.items() if k not in ("acceptance", "schedule")}
    names = ["nsga2", "nsga3", "smsemoa", "moead"]
    own = [{"algorithm": name} for name in ("saa", "semo", "gsemo", "random", "pls")]
    own += [{"algorithm": "psa", "algorithm.population": 8}]
    own += [{"algorithm": "pymoo", "algorithm.name": n, "algorithm.population": 100} for n in names]
    cells = [base | each | {"problem.size": n} for n in (8, 9) for each in own]
    for n, label in itertools.product((8, 9), ("saa", "mine")):
        theirs = {"algorithm.label": label, "algorithm.file": f"{label}{n}.csv"}
        cells.append(base | {"problem.size": n, "algorithm": "imported"} | theirs)
    results = StyledResults(synthetic_study(tmp_path, cells, checkpoints=4, fronts=False))
    assert results.axes == ["algorithm"]
    labels = [arm.label for arm in results.by_instance["i8"]]
    assert labels[6:] == [*(f"{n} (pymoo)" for n in names), "mine (imported)", "saa (imported)"]
    colors = palette._channels([results.colors["algorithm", label] for label in labels])
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colors, 2)) > 65
