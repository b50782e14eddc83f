"""One reference for all the cells on an instance, and what happens when it moves."""

import json
import pickle

import cloudpickle
import moocore
import numpy as np
import pandas as pd
import pytest

from pipeline.compute.dispatch import Dispatcher
from pipeline.folder.study import open_study

# Too large to enumerate, and with no method of its own for the front.
LARGE = "problem=ubqp problem.size=40 checkpoints=8"


def points(frame):
    return frame[["f1", "f2"]].to_numpy()


def test_cells_on_one_instance_share_the_best_points_of_them_all(desk):
    desk.run(f"{LARGE} chains=4 steps=100,3000 acceptance=product,weak")
    study = open_study(desk.path / "study")
    assert set(study.summary["reference"]) == {"best_known"}
    (instance,) = set(study.summary["instance"])
    front = points(study.reference_front(instance))
    pooled = np.vstack([points(study.front(cell)) for cell in study.summary["cell"]])
    best = moocore.filter_dominated(pooled, maximise=True)
    assert sorted(front.tolist()) == sorted(best.tolist())
    assert set(study.summary["front_size"]) == {len(front)}

    corner = front.min(axis=0) - 0.1 * np.ptp(front, axis=0)
    whole = moocore.hypervolume(front, corner, maximise=True)
    for row in study.summary.itertuples():
        sets = [points(own) for _, own in study.chain_fronts(row.cell).groupby("chain")]
        volumes = [moocore.hypervolume(own, corner, maximise=True) for own in sets]
        assert row.hypervolume == pytest.approx(np.mean(volumes) / whole, abs=1e-12)


def test_a_better_cell_added_later_scores_the_earlier_ones_again(desk):
    desk.run(f"{LARGE} chains=4 steps=100")
    before, batches = desk.summary().iloc[0], desk.files("chains/*/batch-*")
    desk.run(f"{LARGE} chains=4 steps=3000")
    after = desk.summary().iloc[0]
    assert batches.items() < desk.files("chains/*/batch-*").items()
    assert after["gap"] > before["gap"] and after["hypervolume"] < before["hypervolume"]
    assert after["result_id"] != before["result_id"]
    desk.run(f"{LARGE} chains=4 steps=3000,100", "together")
    desk.assert_same_numbers("together", "study")


def test_against_best_known_the_elite_metrics_are_of_the_first_hundred_chains(desk):
    desk.run(f"{LARGE} chains=100,130 steps=50")
    few, many = (row for _, row in desk.summary().iterrows())
    assert (few["elite_chains"], many["elite_chains"]) == (100, 100)
    assert few["hypervolume"] == many["hypervolume"] and few["gap"] != many["gap"]
    assert "first 100 chains" in many["notes"]
    chains = pd.read_parquet(desk.path / "study" / "chains.parquet").query("cell == @many.cell")
    assert (chains["gap"].count(), chains["hypervolume"].count()) == (130, 100)


def test_a_reference_given_as_exact_that_a_chain_beats_becomes_best_known(desk):
    desk.run(f"{LARGE} chains=2 steps=100", "poor")
    (front,) = (desk.path / "poor" / "references").iterdir()
    np.savetxt(desk.path / "poor.txt", points(pd.read_csv(front)), fmt="%d")
    given = f"{LARGE} chains=2 problem.reference=poor.txt"
    desk.run(f"{given} steps=100")
    assert desk.summary()["reference"].tolist() == ["exact"]

    out = desk.run(f"{given} steps=3000").out
    summary = desk.summary()
    assert summary["reference"].tolist() == ["best_known"] * 2
    assert summary["coverage"][0] < 0.5 and (summary["hypervolume"] <= 1).all()
    notes = json.loads((desk.path / "study" / "study.json").read_text())["notes"]
    for text in (out, summary["notes"][0], " ".join(notes)):
        assert "poor.txt was given as exact" in text


def test_without_elite_sets_the_best_known_comes_from_the_recorded_states(desk):
    desk.run(f"{LARGE} chains=5 steps=300 elite=false")
    row = desk.summary().iloc[0]
    assert row["reference"] == "best_known" and row["gap"] >= 0
    assert row[["coverage", "hypervolume", "elite_size", "elite_chains"]].isna().all()
    assert not list(desk.path.glob("study/fronts/*"))


def test_sigma_follows_each_cells_weights(desk):
    (desk.path / "t.csv").write_text("a,b\n0,4\n4,0\n3,3\n4,4\n")
    desk.run("problem=table problem.file=t.csv steps=20 'acceptance.weights=[1,1],[3,0.5]'")
    figures = desk.summary()[["sigma_min", "sigma_states", "pareto_states", "states"]]
    assert figures.to_numpy().tolist() == [[4, 2, 3, 4], [2, 1, 3, 4]]


def test_scores_made_by_workers_equal_the_drivers_even_if_some_are_lost(desk, monkeypatch):
    words, asked = f"{LARGE} chains=3,120 steps=1000", []

    def spread(pieces):
        for piece in pieces:
            asked.append(piece)
            yield pickle.loads(cloudpickle.dumps(piece)).run(None) if len(asked) > 1 else None

    desk.run(words, "plain")
    monkeypatch.setattr(Dispatcher, "spread", lambda self: spread)
    desk.run(words)
    assert len(asked) >= 3
    desk.assert_same_numbers("plain", "study")
