import pytest

from pipeline.compare import statistics
from pipeline.compare.comparisons import compare
from pipeline.report.sections.findings import findings
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import sweep, synthetic_tables

RULES = ["product", "sum", "weak"]
GRID = {"problem.size": [8, 12, 16], "acceptance": RULES, "schedule": ["logarithmic", "linear"]}


def study_of(cells, quality=lambda _: 0.5, **options):
    return synthetic_tables(cells, quality, checkpoints=3, **options)


def judge(study):
    results = StyledResults(study)
    comparisons = compare(results)
    return comparisons, findings(results, comparisons)


def winners(study):
    return {name for finding in judge(study)[1] for name in finding.winners}


def text(study):
    return " ".join(f"{f.headline} {' '.join(f.details)}" for f in judge(study)[1])


def false_alarms(axes, studies):
    """In how many studies without a true difference any test at all is called clear."""
    alarms = 0
    for seed in range(studies):
        comparisons, found = judge(study_of(sweep(axes), seed=seed))
        contests = comparisons.axes + comparisons.instances
        clear = any(c.clear for contest in contests for c in contest.comparisons)
        alarms += clear or any(finding.winners for finding in found)
    return alarms


# The level is the bound itself. The measures are correlated, so the true rate is about 2%, at
# which one of these would fail for about 1 choice of seeds in 30.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("axes", "studies"),
    [
        (GRID, 100),
        ({"acceptance": ["product", "sum"]}, 300),
        ({"schedule.scale": range(1, 13), "chains": [10, 30]}, 100),
    ],
)
def test_without_a_difference_a_winner_is_named_no_more_often_than_the_level(axes, studies):
    assert false_alarms(axes, studies) <= statistics.LEVEL * studies


@pytest.mark.slow
def test_without_holms_correction_that_test_fails(monkeypatch):
    monkeypatch.setattr(statistics, "holm", lambda p, weights, total: p)
    assert false_alarms(GRID, 20) > 10


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_difference_is_named_with_its_size(seed):
    study = study_of(sweep(GRID), lambda s: 0.8 if s["acceptance"] == "sum" else 0.5, seed=seed)
    comparisons, (acceptance, schedule, *_) = judge(study)
    assert set(acceptance.winners) == {"sum"}
    assert acceptance.headline.startswith("acceptance: sum leads in P(X_k ∈ P*), gap and")
    assert schedule.headline.startswith("schedule: no clear difference in P(X_k ∈ P*), gap and")
    for rival in comparisons.axes[0].rivals:
        assert rival.difference.effect == pytest.approx(0.3, abs=0.15)
        assert rival.difference.low < rival.difference.effect < rival.difference.high


def test_a_planted_winner_is_found_among_many_options():
    cells = sweep({"schedule.scale": range(1, 31), "chains": [200]})
    study = study_of(cells, lambda s: 0.9 if s["schedule.scale"] == 17 else 0.4)
    assert winners(study) == {"scale=17"}
    assert judge(study)[0].family == 5 * 30 * 29 // 2


def test_winners_that_differ_by_instance_are_each_named():
    cells = sweep({"problem.size": [8, 16], "acceptance": RULES[:2], "chains": [200]})
    better = {8: "product", 16: "sum"}
    study = study_of(cells, lambda s: 0.9 if s["acceptance"] == better[s["problem.size"]] else 0.3)
    assert "n=8: product reaches" in text(study)
    assert "n=16: sum reaches" in text(study)


def test_an_option_gains_nothing_from_having_run_on_an_easier_instance():
    cells = sweep({"problem.size": [8], "acceptance": ["product"], "chains": [500]})
    cells += sweep({"problem.size": [16], "acceptance": RULES[:2], "chains": [500]})
    study = study_of(cells, lambda s: 0.99 if s["problem.size"] == 8 else 0.2)
    assert not winners(study)
    assert judge(study)[0].axes[0].rivals[0].sizes == (500, 500)


def test_cells_that_share_chains_are_never_tested_against_each_other():
    cells = sweep({"elite_cap": [5, 50], "chains": [200]})
    study = study_of(cells, lambda s: 0.9 if s["elite_cap"] == 50 else 0.1)
    assert winners(study) == {"elite_cap=50"}
    shared = study_of(cells, lambda s: 0.9 if s["elite_cap"] == 50 else 0.1)
    shared.summary["stream"] = "one"
    assert judge(shared)[0].family == 0


def test_shared_chains_count_once_and_seeds_are_pooled():
    study = study_of(sweep({"acceptance": RULES[:2], "chains": [10, 40], "seed": [0, 1, 2]}))
    comparisons, _ = judge(study)
    assert {contest.subject for contest in comparisons.axes} == {"acceptance"}
    assert {contest.rivals[0].sizes for contest in comparisons.axes} == {(120, 120)}


def test_gaps_under_different_weights_are_not_compared():
    study = study_of(sweep({"acceptance.weights": ["[1,1]", "[1,9]"]}))
    study.summary["weights"] = ["1 1", "1 9"]
    compared = {contest.metric.key for contest in judge(study)[0].axes}
    assert compared == {"p_pareto", "hypervolume", "igd_plus", "epsilon"}


def test_cells_without_chains_are_compared_on_exact_values():
    cells = sweep({"acceptance": RULES[:2], "chains": [0]})
    close = study_of(cells, lambda s: 0.51 if s["acceptance"] == "sum" else 0.5, exact=True)
    assert "by the exact law, sum is ahead of product by 0.01 (0.51 against 0.5)" in text(close)
    assert "equal by the exact law" in text(study_of(cells, exact=True))
    close.summary["exact_error"] = 0.02
    assert not winners(close)


def test_an_algorithm_without_a_rule_meets_each_cell_of_one_that_has_one():
    cells = sweep({"acceptance": RULES[:2]})
    cells += sweep({"algorithm": ["front"], "acceptance": [None], "schedule": [None]})
    study = study_of(cells, lambda s: 0.99 if s["algorithm"] == "front" else 0.1)
    study.summary.loc[2, ["p_pareto", "gap"]] = None
    algorithm = judge(study)[1][0]
    assert algorithm.headline == "algorithm: front leads in hypervolume ratio."
    assert "averaged over acceptance" in algorithm.details[0]


def test_single_runs_decide_nothing_and_say_so():
    study = study_of(
        sweep({"acceptance": RULES, "chains": [1]}), lambda s: s["acceptance"] == "sum"
    )
    assert not winners(study)
    assert "raise chains" in text(study)


def test_friedmans_ranks_put_the_planted_order_across_instances():
    quality = {"product": 0.5, "sum": 0.9, "weak": 0.1}
    cells = sweep({"problem.size": range(8, 18), "acceptance": RULES})
    comparisons, found = judge(study_of(cells, lambda s: quality[s["acceptance"]]))
    ranking = comparisons.rankings[0]
    assert [arm.label for arm in ranking.arms] == ["sum", "product", "weak"]
    assert ranking.ranks.tolist() == [1, 2, 3]
    assert found[-1].headline.endswith("goes to sum.")


def test_a_finding_says_when_its_test_left_chains_out():
    def study(counts):
        pairs = zip(RULES, counts, strict=False)
        return study_of(
            [cell for r, n in pairs for cell in sweep({"acceptance": [r], "chains": [n]})]
        )

    assert "A and p are from 10 chains of each, although one side has 40" in text(study([40, 10]))
    assert "A and p are from" not in text(study([10, 10]))
