"""Folders are shared and kept for years. `format1/` must open in every later release: never
write it again. A new format gets a fixture of its own beside it."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pipeline.folder.meta import FORMAT
from pipeline.folder.packet import encode
from pipeline.folder.store import FolderStore
from pipeline.folder.study import open_study

FIXTURE = Path(__file__).parent / "format1"


@pytest.fixture
def folder(desk):
    return shutil.copytree(FIXTURE, desk.path / "study")


def test_the_current_format_has_a_fixture():
    assert (FIXTURE.parent / f"format{FORMAT}" / "study.json").exists()


def test_the_fixture_opens():
    study = open_study(FIXTURE)
    assert study.summary["status"].tolist() == ["done", "done", "skipped"]
    assert study.summary["reference"].tolist()[:2] == ["exact", "best_known"]
    cell = study.summary.iloc[0]
    assert study.instance(cell["instance"]).objective_names == ("cost", "time")
    assert study.reference_front(cell["instance"]).to_numpy().tolist() == [[0, 4], [4, 0]]
    assert study.front(cell["cell"]).to_numpy().tolist() == [[0, 4, "0"], [4, 0, "1"]]
    assert len(study.chain_curves(cell["cell"])) == 5 * 6
    assert set(study.chain_fronts(cell["cell"])["chain"]) == set(range(5))
    assert len(study.chains) == 10


def test_the_fixtures_tables_are_built_again_from_its_store_with_nothing_unpickled(
    desk, folder, monkeypatch
):
    for name in ("summary.csv", "curves.parquet", "chains.parquet", "store/summary.parquet"):
        (folder / name).unlink()
    for name in ("fronts", "references", "store/results", "store/references"):
        shutil.rmtree(folder / name)
    unpickled, loads = [], pickle.loads
    monkeypatch.setattr(pickle, "loads", lambda raw, **k: unpickled.append(raw) or loads(raw, **k))
    ran = desk.mosa("report", folder)
    messages = [line for line in ran.err.splitlines() if not line.endswith(" so far]")]
    assert (ran.status, messages) == (0, [])  # A slow machine also prints its progress.
    for name in ("curves.parquet", "chains.parquet"):
        then = pd.read_parquet(FIXTURE / name)
        pd.testing.assert_frame_equal(pd.read_parquet(folder / name)[then.columns], then)
    for front in (FIXTURE / "fronts").iterdir():
        assert front.read_text() == (folder / "fronts" / front.name).read_text()
    assert (folder / "report.html").exists()
    # numba unpickles its own cache, so what counts is that none of the bytes are the folder's.
    contents = b"".join(path.read_bytes() for path in FIXTURE.rglob("*") if path.is_file())
    assert not any(bytes(raw) in contents for raw in unpickled)


def test_a_newer_format_is_refused_by_every_command_and_left_alone(desk, folder):
    meta = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps({**meta, "format": FORMAT + 1}))
    before = sorted(folder.rglob("*"))
    for words in (["report", folder], ["status", folder], desk.words("", "study")):
        ran = desk.mosa(*words)
        assert ran.status == 2
        assert f"has format {FORMAT + 1}, from a newer release" in ran.err
    assert sorted(folder.rglob("*")) == before


def test_an_id_that_leads_out_of_the_folder_counts_as_damage(desk, folder):
    store = FolderStore(folder)
    cell = store.cells()[0]
    store.path("cells", cell.id).write_bytes(encode(replace(cell, id="../../mine").packet()))
    (desk.path / "mine.csv").write_text("mine")
    ran = desk.mosa("report", folder)
    assert "is not an id" in ran.err
    assert (desk.path / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize("command", ["report", "status"])
def test_a_folder_that_is_no_study_is_refused_and_left_empty(desk, command):
    ran = desk.mosa(command, desk.path)
    assert (ran.status, list(desk.path.iterdir())) == (2, [])
    assert "is not a study folder" in ran.err
