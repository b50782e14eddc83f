"""What a reader sees first: the answer, the terms in it, and what is missing."""

from pipeline.report.document import build
from pipeline.report.render.typesetting import markdown_findings
from pipeline.report.terms import first_uses
from tests.pipeline.report.synthetic import sweep, synthetic_tables

RULES = ["product", "sum"]


def document(axes, quality):
    return build(synthetic_tables(sweep(axes | {"chains": [200]}), quality, checkpoints=3))


def test_the_answer_names_the_winner_with_both_values_and_explains_its_terms():
    made = document({"acceptance": RULES}, lambda s: 0.9 if s["acceptance"] == "sum" else 0.3)
    product, best = made.results.study.summary.p_pareto
    (line,) = made.answer.details
    assert f"sum is best, with {100 * best:g}% against {100 * product:g}% for product" in line
    assert line in markdown_findings(made)
    terms = first_uses(made)
    assert {"cell", "chain", "P(X_k ∈ P*)"} <= set(terms["top"])
    explained = [term for own in terms.values() for term in own]
    assert len(explained) == len(set(explained))


def test_without_a_difference_the_answer_names_no_winner():
    (line,) = document({"acceptance": RULES}, lambda _: 0.5).answer.details
    assert line.endswith("no two differ by clearly more than chance.")


def test_the_answer_says_when_the_winner_changes_with_the_budget():
    def quality(cell):
        return 0.9 if (cell["acceptance"] == "sum") == (cell["steps"] == 100) else 0.3

    (line,) = document({"acceptance": RULES, "steps": [100, 1000]}, quality).answer.details
    assert "it depends on the budget: sum is best at steps=100; product is best at steps=1" in line


def test_ranks_that_differ_are_reported_although_no_pair_does():
    """Each rule beats the next on most instances, and loses heavily on one."""
    rules = ["product", "sum", "weak", "strong", "composite"]

    def quality(cell):
        place = rules.index(cell["acceptance"])
        return 0.1 + 0.2 * place if cell["problem.instance"] == 0 else 0.7 - 0.1 * place

    made = document({"problem.instance": range(12), "acceptance": rules}, quality)
    assert not any(contest.trailing for contest in made.comparisons.families)
    assert "ranks do differ, and product comes first" in made.answer.details[1]
    (ranks,) = [each.headline for each in made.findings if "mean rank" in each.headline]
    assert "P(X_k ∈ P*), gap and hypervolume ratio goes to product" in ranks


def test_a_partial_study_lists_its_missing_cells_and_options():
    study = synthetic_tables(
        sweep({"acceptance": [*RULES, "weak"], "steps": [10, 20]}), checkpoints=3
    )
    study.summary["status"] = ["done"] * 3 + ["pending"] * 3
    (alert,) = build(study).alerts
    assert alert.text.endswith("No cell has finished with acceptance=weak.")
    ((missing, _),) = alert.messages
    assert missing.splitlines() == ["sum, steps=20", "weak, steps=10", "weak, steps=20"]
    whole = build(study, whole=True)
    assert "sum, steps=20; weak, steps=10; weak, steps=20\n" in markdown_findings(whole)
    assert all("is partial" in t.caption for section in whole.sections for t in section.tables())
