import re

import pytest

from pipeline.compare import statistics
from pipeline.compare.comparisons import compare
from pipeline.report.sections.findings import findings
from pipeline.report.sections.sentences import sentence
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
        contests = comparisons.families + comparisons.axes + comparisons.instances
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
    cells = sweep(GRID | {"chains": [120]})
    study = study_of(cells, lambda s: 0.8 if s["acceptance"] == "sum" else 0.5, seed=seed)
    comparisons, (acceptance, schedule, *_) = judge(study)
    assert set(acceptance.winners) == {"sum"}
    measures = "P(X_k ∈ P*), gap and hypervolume ratio"
    assert (
        acceptance.headline == f"acceptance, on these 3 instances: sum leads in {measures} on each."
    )
    assert (
        schedule.headline == f"schedule, on these 3 instances: no clear difference in {measures}."
    )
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
    assert "hypervolume ratio changes with the instance" in text(study)
    assert "product leads on knapsack n=8; sum leads on knapsack n=16" in text(study)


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
    assert algorithm.headline == "algorithm, on knapsack n=10: front leads in hypervolume ratio."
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

    assert "p is from 30 chains of each, although one side has 400" in text(study([400, 30]))
    assert "p is from" not in text(study([40, 10])) + text(study([30, 30]))


def test_budgets_are_conditions_with_a_winner_at_each():
    cells = sweep({"schedule": ["hajek", "linear"], "steps": [100, 1000, 10_000], "chains": [0]})
    hajek = {100: 0.8, 1000: 0.5, 10_000: 0.55}
    study = study_of(
        cells, lambda s: hajek[s["steps"]] if s["schedule"] == "hajek" else 0.6, exact=True
    )
    comparisons, (finding,) = judge(study)
    assert {contest.subject for contest in comparisons.axes} == {"schedule"}
    assert "the lead in P(X_k ∈ P*) and gap changes with the budget" in finding.headline
    assert "hajek leads at steps=100; linear leads at steps=1000 and steps=1e4" in text(study)


def test_a_few_instances_support_no_claim_about_their_family_and_the_finding_says_so():
    def study(count):
        cells = sweep({"problem.instance": range(count), "acceptance": RULES[:2], "chains": [200]})
        return study_of(cells, lambda s: 0.9 if s["acceptance"] == "sum" else 0.4)

    comparisons, (few, *_) = judge(study(4))
    assert not comparisons.families
    assert few.headline.startswith("acceptance, on these 4 instances: sum leads in")
    advised = int(re.search(r"range\(0,(\d+)\)", few.details[-1])[1])
    (many,) = judge(study(advised))[1]
    assert many.headline.startswith(
        f"acceptance, across {advised} instances of knapsack n=10: sum leads"
    )
    assert f"ahead in {advised} of {advised} instances" in many.details[0]


def test_instance_0_has_its_number_and_so_differs_from_its_family():
    study = study_of(sweep({"problem.instance": range(8), "acceptance": RULES[:2]}))
    study.summary["instance_label"] = study.summary["instance_label"].str.removesuffix(
        " instance=0"
    )
    assert judge(study)[0].axes[0].within.label == "knapsack n=10 instance=0, steps=1e4"


def test_an_option_that_trails_is_never_also_said_to_keep_up():
    rules = {"product": 0.8, "sum": 0.8, "weak": 0.7, "strong": 0.6, "composite": 0.8}
    cells = sweep({"problem.instance": range(6), "acceptance": list(rules)})
    comparisons, found = judge(study_of(cells, lambda s: rules[s["acceptance"]]))
    assert not comparisons.instances  # they would test the same pairs again, at another level
    assert "not clearly behind" not in " ".join(finding.headline for finding in found)
    for contest in comparisons.axes:
        said = sentence(contest)
        assert all(name in said for name in contest.trailing)


def test_each_problem_has_a_named_ranking_and_so_have_all_together():
    cells = []
    for problem, sizes, moves in (
        ("knapsack", [8, 9, 10], "flip"),
        ("tsp", [11, 12, 13], "reverse"),
    ):
        axes = {"problem": [problem], "problem.size": sizes, "problem.neighborhood": [moves]}
        cells += sweep(axes | {"acceptance": RULES})
    rankings = [r for r in judge(study_of(cells))[0].rankings if r.metric.name == "gap"]
    found = [(ranking.within, len(ranking.instances)) for ranking in rankings]
    assert found == [("knapsack", 3), ("tsp", 3), ("every family", 6)]
    assert sorted(rankings[-1].labels) == RULES


@pytest.mark.parametrize("chains", [(300, 10), (10, 300)])
def test_settings_that_are_averaged_count_equally_whatever_their_chains(chains):
    cells = [
        sweep({"acceptance": [r], "chains": [n]})[0] for r, n in zip(RULES, chains, strict=False)
    ]
    cells += sweep({"algorithm": ["random"], "acceptance": [None], "chains": [300]})
    study = study_of(cells, lambda s: {"product": 1, "sum": 0, None: 0.5}[s["acceptance"]])
    contest = judge(study)[0].axes[0]
    (comparison,) = contest.comparisons
    assert (contest.subject, sorted(comparison.sizes)) == ("algorithm", [20, 300])
    assert not comparison.clear and abs(comparison.difference.effect) < 0.1


def test_exact_cells_and_simulated_ones_each_speak_for_themselves():
    cells = sweep({"acceptance": RULES[:2], "schedule": ["constant"], "chains": [0]})
    cells += sweep({"acceptance": RULES[:2], "chains": [300]})
    study = study_of(
        cells, lambda s: 0.9 if (s["acceptance"] == "sum") == (not s["chains"]) else 0.2, exact=True
    )
    study.summary.loc[2:, ["p_pareto_exact", "gap_exact"]] = None
    assert "(exact cells only): by the exact law, sum is ahead of product" in text(study)
    assert "(simulated cells only): product is ahead of sum" in text(study)


def test_a_lead_does_not_change_just_because_the_leader_is_absent():
    cells = sweep({"problem.instance": range(12), "acceptance": ["product", "weak"], "chains": [0]})
    cells += sweep({"problem.instance": range(3), "acceptance": ["sum"], "chains": [0]})
    quality = {"sum": 0.9, "product": 0.6, "weak": 0.1}
    comparisons, (finding, *_) = judge(
        study_of(cells, lambda s: quality[s["acceptance"]], exact=True)
    )
    assert not comparisons.families  # three instances could decide nothing about sum
    assert "changes" not in finding.headline and "in 3 to 12 of 12 cases" in finding.headline
    assert "sum in only 3 of the 12 cases" in finding.details[0]
