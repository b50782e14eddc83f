"""`--only` and `--format`, files left from earlier exports, and drawing in several processes."""

import os
import shutil
import signal
import warnings
from pathlib import Path

import matplotlib as mpl
import psutil
import pytest

from mosa_core.errors import InputError
from pipeline.report import export
from pipeline.report.figure import Axis, Figure, Panel, Series
from pipeline.report.render import files, parallel
from pipeline.report.render.drawing import images
from pipeline.report.render.selection import Item, Selection
from tests.pipeline.report.synthetic import sweep, synthetic_study

FIGURE, TABLE = ("pdf", "csv"), ("tex", "csv")
ITEMS = [
    Item("findings", ("md",)),
    Item("gap-1", FIGURE, "figures", "convergence", "gap"),
    Item("gap-2", FIGURE, "figures", "convergence", "gap"),
    Item("heat-gap", FIGURE, "figures", "grid", "heat-gap"),
    Item("cells", TABLE, "tables", "cells"),
    Item("exact", TABLE, "tables", "cells"),
]


@pytest.fixture
def study(tmp_path):
    return synthetic_study(tmp_path, sweep({"acceptance": ["product", "sum"]}), checkpoints=5)


def exported(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".written")
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    ("only", "format", "expected"),
    [
        ("gap", "pdf", "gap-1.pdf gap-2.pdf"),
        ("gap-2", None, "gap-2.pdf gap-2.csv"),
        (["heat-*, findings", "exact"], "PDF,md,tex", "findings.md heat-gap.pdf exact.tex"),
        ("tables", ["csv"], "cells.csv exact.csv"),
        ("grid", "csv", "heat-gap.csv"),
        ("cells", "tex", "cells.tex"),
        ("section:cells", "tex", "cells.tex exact.tex"),
        (None, "tex,ioh", "cells.tex exact.tex"),
    ],
)
def test_names_and_formats_choose_the_files(only, format, expected):
    chosen = Selection.of(only, format).files(ITEMS)
    assert [f"{item.name}.{each}" for item in chosen for each in chosen[item]] == expected.split()


@pytest.mark.parametrize(
    ("only", "format", "message"),
    [
        ("gap,heat_gap", None, "'heat_gap'. Did you mean heat-gap.*\n  Figures: gap, heat-gap\n"),
        ("cold-*", None, "(?s)named 'cold-.*Tables: cells, exact"),
        ("gap,cells", "pdf", "'cells' cannot be written as pdf. Its formats are tex and csv"),
        (None, "pgn", "unknown format 'pgn'. Did you mean png"),
        ("gap", "ioh", "writes neither"),
        ("", None, "--only is empty"),
    ],
)
def test_a_choice_that_gives_no_file_is_refused(only, format, message):
    with pytest.raises(InputError, match=message):
        Selection.of(only, format).files(ITEMS)


def test_an_unknown_name_is_refused_before_anything_is_written(study):
    with pytest.raises(InputError, match="Did you mean p_pareto"):
        export(study, only=["cells", "p_paretto"])
    assert not (study.path / "export").exists()


def test_a_partial_export_keeps_other_files_and_names_those_that_are_outdated(study):
    before = exported(folder := export(study, only="gap,p_pareto,provenance", format="csv"))
    study.curves["gap"] += 1
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"^1 file of an earlier export .*: figures/gap\.csv"):
            export(study, only="cells", format="tex")
    after = exported(folder)
    assert after.pop("OUTDATED.txt").endswith(b"\n\nfigures/gap.csv\n")
    assert after.pop("tables/cells.tex") and after == before
    with warnings.catch_warnings(action="error", category=UserWarning):
        export(study, only="gap", format="csv")
    assert "OUTDATED.txt" not in exported(folder)


def test_either_option_means_export_and_an_older_releases_files_are_not_trusted(desk):
    shutil.copytree(Path(__file__).parents[1] / "folder/format1", desk.path / "old")
    (folder := desk.path / "old/export/figures").mkdir(parents=True)
    (folder / "gap.pdf").write_text("old")
    (folder.parent / ".written").write_text("figures/gap.pdf\n../study.json")
    ran = desk.mosa("report", "old", "--only", "cells", "--only", "prov*", "--format", "tex,md")
    assert ran.status == 0 and "WARNING: 1 file of an earlier export" in ran.out
    tables = [f"tables/{key}.{each}" for key in ("cells", "provenance") for each in ("md", "tex")]
    assert sorted(exported(folder.parent)) == ["OUTDATED.txt", "figures/gap.pdf", *tables]


def test_a_signal_ends_the_workers_and_leaves_a_true_record(study, monkeypatch):
    folder = export(study, only="gap", format="csv")
    (folder / "figures/gap.png").write_text("old")
    with (folder / ".written").open("a") as listing:
        listing.write("figures/gap.png\tolder\n")
    others, started = set(psutil.Process().children(recursive=True)), set()

    def signalled(*_):
        started.update(set(psutil.Process().children(recursive=True)) - others)
        os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(parallel.resources, "cores", lambda: 2)
    monkeypatch.setattr(parallel, "PANELS_A_WORKER", 1)
    monkeypatch.setattr(parallel, "wait", signalled)
    with pytest.raises(KeyboardInterrupt):
        export(study, format="png")
    assert len(started) >= 2 and psutil.wait_procs(started, timeout=60)[1] == []
    assert sorted(exported(folder)) == ["OUTDATED.txt", "figures/gap.csv", "figures/gap.png"]


@pytest.mark.slow
def test_workers_draw_the_same_bytes_as_one_process_in_the_callers_style(monkeypatch):
    panel = Panel("X_k", Axis("k", log=True), Axis("gap"), [Series([1, 1000], [2, 1], label="a")])
    figures, drawn = [Figure(key, "", "", [panel], 1) for key in "abc"], {}
    monkeypatch.setattr(parallel.resources, "cores", lambda: 2)
    monkeypatch.setattr(parallel, "PANELS_A_WORKER", 1)

    def on_drawn(figure, images):
        assert psutil.Process().children()
        drawn[figure.key] = images

    with mpl.rc_context({"font.family": "serif"}):
        parallel.draw_all([(figure, files.IMAGES) for figure in figures], on_drawn)
        assert drawn == dict.fromkeys("abc", images(figures[0]))
