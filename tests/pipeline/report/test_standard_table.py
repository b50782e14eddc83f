"""The table of results and the means over instances, against the study's own tables."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mosa_core.errors import InputError
from pipeline.compare.table import comparisons_csv
from pipeline.report.document import build
from pipeline.report.render.entries import entries
from pipeline.report.render.files import table_csv
from pipeline.report.render.typesetting import markdown_table
from tests.pipeline.report.synthetic import sweep, synthetic_study

RULES = {"product": 0.6, "sum": 0.95, "weak": 0.55}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """`weak` did not run on the last instance."""
    cells = sweep({"problem.instance": range(4), "acceptance": RULES, "chains": [100]})[:-1]
    folder = tmp_path_factory.mktemp("results")
    return synthetic_study(folder, cells, lambda s: RULES[s["acceptance"]], checkpoints=4)


def parts(document):
    sections = document.sections
    return {each.key: each for s in sections for each in (*s.tables(), *s.figures())}


def test_each_entry_has_the_mean_and_spread_of_its_chains_and_the_best_is_bold(study):
    chains = study.chains.merge(study.summary[["cell", "problem.instance", "acceptance"]])
    gaps = chains.groupby(["problem.instance", "acceptance"]).gap
    tables = parts(build(study))
    means, medians = (
        pd.read_csv(io.StringIO(table_csv(tables[key])))
        for key in ("results-gap", "results-gap-median")
    )
    assert means["mean"].tolist() == pytest.approx(gaps.mean().tolist())
    assert means["sd"].tolist() == pytest.approx(gaps.std().tolist())
    assert medians["median"].tolist() == gaps.median().tolist()
    assert medians["iqr"].tolist() == gaps.agg(stats.iqr).tolist()
    for instance, row in enumerate(entries(tables["results-gap"])[0]):
        own, spread = gaps.mean()[instance], gaps.std()[instance]
        for rule, entry in zip(own.index, row[1:], strict=False):
            shown = [float(word) for word in entry.text.split()[:3:2]]
            assert shown == [
                pytest.approx(own[rule], rel=1e-3),
                pytest.approx(spread[rule], rel=0.05),
            ]
            assert entry.bold == (rule == own.idxmin())
    assert (row[0].text, row[-1].text) == ("3", "")
    assert tables["results-gap"].title.endswith(": knapsack n=10, 100 chains each")


@pytest.mark.parametrize("baseline", [None, "acceptance=weak"])
def test_the_marks_and_their_totals_are_those_of_comparisons_csv(study, baseline):
    document = build(study, baseline)
    base, table = "weak" if baseline else "product", parts(document)["results-p_pareto"]
    tests = pd.read_csv(io.StringIO(comparisons_csv(document.comparisons)))
    tests = tests.query("metric == 'p_pareto' and unit == 'chain'")
    rows, seen = entries(table)[0], set()
    for place, rule in enumerate(RULES, 1):
        own = [t for t in tests.itertuples() if {t.a, t.b} == {base, rule}]
        marks = [{rule: "+", base: "−"}.get(t.winner, "≈") for t in own]
        assert [row[place].text[-1] for row in rows if row[place].text[-1:] in set("+−≈")] == marks
        totals = "/".join(str(marks.count(sign)) for sign in "+−≈")
        assert table.footer[place] == ("baseline" if rule == base else totals)
        seen.update(marks)
    assert markdown_table(table).endswith(f"The baseline is {base}.\n")
    assert seen == {"+", "≈"}


def test_a_baseline_must_name_one_setting(tmp_path):
    cells = sweep({"acceptance": ["product", "sum"], "schedule": ["linear", "geometric"]})
    study = synthetic_study(tmp_path, cells, checkpoints=2, fronts=False)
    table = parts(build(study, "geometric,sum"))["results-gap"]
    assert table.header[table.footer.index("baseline")] == "sum, geometric"
    with pytest.raises(InputError, match='sum fits several settings: "sum, '):
        build(study, "sum")
    with pytest.raises(InputError, match="weak is none of this study's settings"):
        build(study, "weak")


def test_a_mean_curve_is_over_the_instances_that_every_setting_ran_and_names_them(study):
    (panel,) = parts(build(study))["mean-p_pareto"].panels
    assert panel.subtitle == "over 3 of 4 instances: instance=0, instance=1 and instance=2"
    curves = study.curves.query("k > 0").merge(
        study.summary[["cell", "problem.instance", "acceptance"]]
    )
    for series in panel.series:
        own = curves[(curves.acceptance == series.label) & (curves["problem.instance"] < 3)]
        by_step = own.groupby("k").p_pareto
        assert list(series.y) == pytest.approx(by_step.mean().tolist())
        margin = stats.t.ppf(0.975, 2) * by_step.sem()
        assert list(series.high) == pytest.approx(np.minimum(by_step.mean() + margin, 1).tolist())
    assert len(panel.series) == 3
