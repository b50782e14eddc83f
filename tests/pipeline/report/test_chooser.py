"""Narrowing a front on the page, and downloading what is left."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from pipeline.aggregate.fronts import write_front
from pipeline.folder.atomic import write_bytes
from pipeline.folder.front_columns import VariableRows, front_arrays
from pipeline.folder.packet import Packet, encode, grouped
from pipeline.folder.store import FolderStore
from pipeline.report import write_report
from pipeline.report.document import build
from pipeline.report.figure import FrontChooser
from pipeline.report.sections import choosing
from tests.pipeline.report.synthetic import sweep, synthetic_study

METALS = ['<b>"a, b"</b>', "=1+1"]


@pytest.fixture
def study(tmp_path):
    """Its first cell has a front of 300 points, which is more than a figure draws, and thinned."""
    cells = sweep({"acceptance": ["product", "sum"], "elite_cap": [300]})
    made = synthetic_study(tmp_path, cells, checkpoints=3, objectives=3)
    store, i = FolderStore(tmp_path), np.arange(300)
    variables = VariableRows(["metal", "wall"], [(METALS[n % 2], n / 7) for n in range(300)])
    front = front_arrays(np.c_[i / 3, -i / 3, i % 5], ["s"] * 300, ["f1", "f2", "f3"], variables)
    arrays = store.packet(path := store.result_path("c00000")).arrays | grouped(front=front)
    write_bytes(path, encode(result := Packet({"thinned": True}, arrays)))
    write_front(tmp_path, "c00000", result)
    return made


@pytest.mark.slow
def test_the_download_holds_the_files_own_lines_within_the_bounds(visit, study):
    page = visit(write_report(study))
    chooser = page.locator("#chooser")
    expect(chooser.locator("output")).to_contain_text(
        re.compile(r"300 of 300 points. \d+ are listed, evenly")
    )
    expect(chooser.locator(".thinned")).to_be_visible()
    chooser.get_by_label("f1 (minimised) from").fill("10")
    chooser.get_by_label("wall to").fill("40")
    chooser.get_by_label("metal").select_option(label=METALS[0])
    expect(chooser.locator("tbody td").nth(3)).to_have_text(METALS[0])
    with page.expect_download() as download:
        chooser.get_by_role("button", name="Download CSV").click()
    header, *lines = (study.path / "fronts/c00000.csv").read_bytes().splitlines(keepends=True)
    assert download.value.path().read_bytes() == b"".join([header, *lines[30:281:2]])
    assert download.value.suggested_filename == "c00000-thinned-126-of-300.csv"

    page.select_option("select[name=acceptance]", label="sum")
    count = len(study.front("c00001"))
    expect(chooser.locator("output")).to_have_text(f"{count} of {count} points.")
    expect(chooser.locator(".thinned")).to_be_hidden()


def test_a_front_without_room_is_left_out_whole_and_named(study, monkeypatch):
    monkeypatch.setattr(choosing, "MOST_TEXT", 5000)
    monkeypatch.setattr(choosing, "LEAST_TEXT", 0)
    monkeypatch.setattr(choosing, "TEXT_A_CELL", 0)
    (block,) = [b for s in build(study).sections for b in s.blocks if isinstance(b, FrontChooser)]
    assert [front.cell for front in block.fronts] == ["c00001"]
    assert block.omitted.endswith("1 front cannot be narrowed here. See fronts/c00000.csv.")
