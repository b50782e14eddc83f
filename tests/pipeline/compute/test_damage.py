"""Damaged files, disks that refuse, and second drivers: a clear message, and nothing lost."""

import errno
import os
import shutil
from pathlib import Path

import pytest

import pipeline.report
from pipeline.folder.lock import locked

pytestmark = pytest.mark.slow

STUDY = "problem=knapsack problem.size=10 steps=300 checkpoints=12 acceptance=product,sum chains=20"


@pytest.fixture(scope="module")
def plain(shared_desk):
    shared_desk.run(STUDY, "plain")
    return shared_desk.path / "plain"


@pytest.fixture
def folder(desk, plain):
    return shutil.copytree(plain, desk.path / "study")


@pytest.mark.parametrize(
    "pattern",
    [
        "study.json",
        "summary.csv",
        "curves.parquet",
        "chains.parquet",
        "fronts/*",
        "store/summary.parquet",
        "store/cells/*",
        "store/instances/*",
        "store/outcomes/*",
        "store/results/*",
        "store/chains/*/job*",
        "store/chains/*/batch*",
    ],
)
def test_a_damaged_file_is_named_and_the_same_command_repairs_it(desk, plain, folder, pattern):
    path = min(folder.glob(pattern))
    path.write_bytes(path.read_bytes()[:-9])
    assert f"{path} is damaged" in desk.run(STUDY).err
    desk.assert_same_numbers(plain, "study")
    assert "is damaged" not in desk.run(STUDY).err


@pytest.mark.parametrize(
    ("lost", "keeps_chains"),
    [
        ("study.json store/cells", True),
        (
            "study.json store/cells store/*.* store/[ior]* *.csv *.parquet *.html *.lock fronts",
            True,
        ),
        ("store/results store/references store/*.* references fronts store/chains/*/job*", True),
        ("study.json store", False),
    ],
)
def test_lost_files_are_made_again_by_the_same_command(desk, plain, folder, lost, keeps_chains):
    batches = desk.files("chains/*/batch*")
    for path in [path for pattern in lost.split() for path in folder.glob(pattern)]:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    if not (folder / "store/cells").exists() and (folder / "summary.csv").exists():
        refused = desk.mosa("report", folder)
        assert refused.status == 2 and "`mosa run` command" in refused.err
        assert (folder / "summary.csv").read_bytes() == (plain / "summary.csv").read_bytes()
    desk.run(STUDY)
    desk.assert_same_numbers(plain, "study")
    assert (desk.files("chains/*/batch*") == batches) == keeps_chains
    made, before = ({p.relative_to(f) for p in f.rglob("*")} for f in (folder, plain))
    assert {path for path in before - made if "batch" not in path.name} == set()


def test_a_study_whose_every_file_is_damaged_is_repaired(desk, plain, folder):
    for path in folder.rglob("*"):
        if path.is_file():
            path.write_bytes(b"\0" * 100)
    assert "is damaged" in desk.run(STUDY).err
    desk.assert_same_numbers(plain, "study")


def test_a_report_over_a_damaged_batch_leaves_its_cell_pending(desk, folder):
    path = min(folder.glob("store/chains/*/batch*"))
    path.write_bytes(b"")
    assert f"{path} is damaged" in desk.mosa("report", folder).err
    assert sorted(desk.summary()["status"]) == ["done", "pending"]
    assert len(list(folder.glob("fronts/*"))) == 1


def disk_with_room_for(writes, monkeypatch):
    """Let this many files be written. Each later one is cut short, as by a full disk."""
    write, left = Path.write_bytes, iter(range(writes))

    def limited(path, content):
        if not path.parent.exists() or next(left, None) is not None:
            return write(path, content)
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", limited)


@pytest.mark.parametrize("writes", [0, 2, 5, 8, 11, 14, 17])
def test_a_disk_that_fills_up_is_named_and_costs_no_number(desk, plain, monkeypatch, writes):
    with monkeypatch.context() as full:
        disk_with_room_for(writes, full)
        ran = desk.mosa(*desk.words(STUDY, "study"))
    assert ran.status in (1, 2)
    assert "No space left on device" in ran.err and "same command" in ran.err
    assert not list(desk.path.rglob("*.unfinished"))
    assert "is damaged" not in desk.run(STUDY).err
    desk.assert_same_numbers(plain, "study")


@pytest.mark.skipif(os.geteuid() == 0, reason="no folder is read-only to root")
def test_a_read_only_folder_is_refused_before_any_work(desk):
    (desk.path / "study").mkdir(mode=0o555)
    assert "Permission denied" in desk.run(STUDY, expect=2).err


def test_a_folder_that_cannot_be_made_is_refused_before_any_work(desk):
    (desk.path / "file").write_text("mine")
    assert "cannot write" in desk.run(STUDY, "file/study", expect=2).err
    assert "is a file" in desk.run(STUDY, "file", expect=2).err


def test_someone_elses_files_are_not_overwritten(desk):
    (desk.path / "summary.csv").write_text("mine")
    assert "would overwrite" in desk.run(STUDY, ".", expect=2).err
    assert [path.read_text() for path in desk.path.iterdir()] == ["mine"]


def test_a_folder_that_only_resembles_a_study_is_refused(desk, plain):
    (desk.path / "shop/store/results").mkdir(parents=True)
    (desk.path / "shop/store/results/sales.csv").write_text("mine")
    (desk.path / "paper").mkdir()
    shutil.copy(plain / "summary.csv", desk.path / "paper")
    for name in ("shop", "paper"):
        assert "would overwrite" in desk.run(STUDY, name, expect=2).err
        assert "not a study folder" in desk.mosa("report", name).err
        assert len(list((desk.path / name).iterdir())) == 1


def test_a_second_driver_is_refused_but_status_is_not(desk, folder):
    with locked(folder):
        assert f"in use by another run (process {os.getpid()}" in desk.run(STUDY, expect=2).err
        assert desk.mosa("report", folder).status == 2
        assert f"running as process {os.getpid()}" in desk.mosa("status", folder).out
    desk.run(STUDY)


def test_a_report_that_fails_costs_no_table(desk, plain, folder, monkeypatch):
    monkeypatch.setattr(pipeline.report, "write_report", lambda study: 1 / 0)
    ran = desk.run(f"{STUDY} rerun=true", expect=1)
    assert "the report could not be written: ZeroDivisionError" in ran.err
    assert not (folder / "report.html").exists()
    desk.assert_same_numbers(plain, "study")
