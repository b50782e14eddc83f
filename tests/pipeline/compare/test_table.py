"""comparisons.csv: claims about families keep their level, and scipy gives the same numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline import open_study
from pipeline.compare import statistics
from pipeline.compare.comparisons import compare
from pipeline.compare.results import Results
from pipeline.report import write_report
from pipeline.report.sections.findings import findings
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import sweep, synthetic_study, synthetic_tables

MIRRORED = sweep({"problem.instance": range(10), "acceptance": ["product", "sum"], "chains": [100]})


def family(seed, advantage=0.0):
    """Each instance favours one of the two by a large amount, and either as often."""
    leaning = np.random.default_rng([seed, 1]).normal(advantage, 0.15, 10).clip(-0.45, 0.45)

    def quality(cell):
        return 0.5 + leaning[cell["problem.instance"]] * (1 if cell["acceptance"] == "sum" else -1)

    return synthetic_tables(MIRRORED, quality, seed=seed, checkpoints=3)


def named(study):
    results = StyledResults(study)
    return {name for finding in findings(results, compare(results)) for name in finding.winners}


@pytest.mark.slow
def test_mirror_images_get_a_winner_no_more_often_than_the_level():
    """The true rate is about 1%, at which this fails for 1 choice of seeds in 500."""
    assert sum(bool(named(family(seed))) for seed in range(100)) <= statistics.LEVEL * 100


def test_chains_pooled_over_those_families_would_name_one_on_most():
    def pooled_p(study):
        hits = (100 * study.summary["p_pareto"]).round().astype(int).to_numpy().reshape(10, 2)
        return statistics.compare_proportions([(a, 100, b, 100) for a, b in hits.tolist()]).p

    assert sum(pooled_p(family(seed)) < statistics.LEVEL for seed in range(20)) >= 10


@pytest.mark.parametrize("seed", range(3))
def test_a_difference_between_the_families_is_found(seed):
    assert named(family(seed, advantage=0.35)) == {"sum"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    axes = {"problem.instance": range(12), "acceptance": ["product", "sum", "weak"]}
    cells = sweep(axes | {"chains": [30], "steps": [100, 1000]})
    cells += sweep({"problem.size": [5], "schedule.scale": range(1, 27), "chains": [30]})

    def quality(cell):
        return {"product": 0.5, "sum": 0.85, "weak": 0.45}[cell["acceptance"]]

    made = synthetic_study(tmp_path_factory.mktemp("table"), cells, quality, checkpoints=3)
    assert made.comparisons.empty and "p_adjusted" in made.comparisons
    write_report(made)
    return open_study(made.path)


def test_each_adjusted_p_follows_from_the_table_alone(study):
    table = pd.read_csv(study.path / "comparisons.csv")
    assert set(table["unit"].dropna()) == {"instance", "chain"}
    assert "pairs not computed" in set(table["test"])
    assert table["weight"].sum() == pytest.approx(1)
    table = table.assign(ratio=table["p"] / table["weight"]).sort_values("ratio")
    expected = (table["ratio"] * table["weight"][::-1].cumsum()[::-1]).cummax().clip(upper=1)
    assert table["p_adjusted"].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9)
    pairs = table.dropna(subset="a")
    level = np.where(pairs["metric"] == "p_pareto", 0, 0.5)
    ahead = pairs["a"].where(pairs["effect"] > level, pairs["b"])
    assert pairs["winner"].equals(ahead.where(pairs["p_adjusted"] <= 0.05))
    assert 0 < pairs["winner"].notna().mean() < 1


def test_scipy_gives_each_p_from_the_studys_own_tables(study):
    summary, table = study.summary.query("`problem.size` == 10"), study.comparisons
    summary = summary.assign(
        within=summary["instance_label"] + ", steps=" + summary["steps"].astype(str)
    )
    cells, checked = summary.set_index(["within", "acceptance"]), set()

    def gaps(within, rule):
        return study.chains["gap"][study.chains["cell"] == cells.loc[(within, rule), "cell"]]

    def share(within, rule):
        return cells.loc[(within, rule), "p_pareto"]

    for row in table.query("axis == 'acceptance'").itertuples():
        if row.test == "Fisher":
            hits = [round(30 * share(row.within, rule)) for rule in (row.a, row.b)]
            expected = stats.fisher_exact([[each, 30 - each] for each in hits]).pvalue
        elif (row.test, row.metric) == ("Mann-Whitney", "gap"):
            found = stats.mannwhitneyu(gaps(row.within, row.b), gaps(row.within, row.a))
            assert row.effect == pytest.approx(found.statistic / 900)
            # With ties, our continuity correction is the wider one.
            assert found.pvalue * (1 - 1e-9) <= row.p
            checked.add(row.test)
            continue
        elif (row.test, row.metric) == ("Wilcoxon", "p_pareto"):
            own = summary["within"][
                summary["within"].str.endswith(row.within.split(",")[1])
            ].unique()
            leads = np.array([round(30 * (share(w, row.a) - share(w, row.b))) for w in own])
            assert (row.n, row.effect) == (12, pytest.approx(leads.mean() / 30))
            expected = stats.wilcoxon(leads[leads != 0], method=stats.PermutationMethod()).pvalue
            expected = expected if row.p < 1 else 1  # the mean and the ranks may disagree
        else:
            continue
        assert row.p == pytest.approx(expected)
        checked.add(row.test)
    assert checked == {"Fisher", "Mann-Whitney", "Wilcoxon"}
    for row in table.query("test == 'Friedman' and metric == 'hypervolume'").itertuples():
        own = summary[summary["steps"] == int(row.within.rpartition("=")[2])]
        values = own.pivot(index="instance", columns="acceptance", values="hypervolume")
        assert row.p == pytest.approx(stats.friedmanchisquare(*values.to_numpy().T).pvalue)


def test_exact_values_have_a_row_but_no_p(tmp_path):
    cells = sweep({"acceptance": ["product", "=sum"], "chains": [0]})
    study = synthetic_study(
        tmp_path, cells, lambda s: 0.5 + (s["acceptance"] == "product") / 10, exact=True
    )
    write_report(study)
    row = study.comparisons.query("metric == 'p_pareto'").iloc[0]
    assert (row.unit, row.winner, row.b, row.n) == ("exact", "product", "'=sum", 1)
    assert row.effect == pytest.approx(0.1) and row[["p", "weight", "p_adjusted"]].isna().all()
    assert not compare(Results(study)).family
