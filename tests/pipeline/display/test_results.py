"""The table that a run ends with."""

import os
import pty
import sys
import termios

import pytest

from pipeline.display.results import show_results
from pipeline.display.text import window_width

RESULTS = {"p_pareto": 0.5, "p_sigma": 0.25, "gap": 3.0, "coverage": 0.75, "hypervolume": 0.9}


@pytest.fixture
def shown(tmp_path, capsys, monkeypatch):
    """The lines printed for these cells. Each result differs between rows, unless it is given."""

    def show(cells, width=None, planned=None, serious=(), reported=True):
        monkeypatch.setenv("COLUMNS", str(width or ""))
        monkeypatch.chdir(tmp_path)
        (tmp_path / "fronts").mkdir(exist_ok=True)
        rows = []
        for i, cell in enumerate(cells):
            row = {"cell": f"c{i:012}", "status": "done", "label": f"cell {i}", "elite_size": 9}
            rows.append(row | {name: value + i / 100 for name, value in RESULTS.items()} | cell)
            (tmp_path / "fronts" / f"{row['cell']}.csv").touch()
        keys = dict.fromkeys(k for cell in cells for k in cell if k not in (*RESULTS, "notes"))
        meta = {"settings": list(keys), "notes": list(serious)}
        ids = {row["cell"] for row in rows[:planned]}
        show_results(rows, ids, meta, tmp_path.relative_to(tmp_path), reported)
        return capsys.readouterr().out.strip().splitlines()

    return show


def grid(**more):
    return [
        {"problem": "lotz", "problem.size": size, "acceptance": rule} | more
        for size in (8, 12)
        for rule in ("product", "sum")
    ]


def test_only_what_varies_has_a_column_and_the_other_results_are_said_once(shown):
    header, _, _, second, _, _, same, *_ = shown(grid(coverage=1.0))
    results = ["p_pareto", "p_sigma", "gap", "hypervolume"]
    assert header.split() == ["problem.size", "acceptance", *results, "cell"]
    assert second.split() == ["8", "sum", "0.510", "0.260", "3.01", "0.91000", "c000000000001"]
    assert same == "In every row: coverage=1.000 elite_size=9"


def test_values_that_only_round_alike_are_not_called_the_same(shown):
    cells = [{"seed": 0, "coverage": 1.0}, {"seed": 1, "coverage": 0.9999}]
    assert "coverage" in shown(cells)[0]


def test_a_lone_cell_shows_all_its_results_and_its_front_at_any_width(shown):
    for width in (None, 40):
        lines = shown(grid()[:1], width)
        assert all(name in " ".join(lines) for name in (*RESULTS, "0.90000", "elite_size"))
        assert lines[-1] == "Front: fronts/c000000000000.csv"
    assert max(map(len, lines)) <= 40


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_narrow_window_keeps_the_main_results_and_names_what_it_leaves_out(shown, width):
    lines = shown(grid(), width)
    assert max(map(len, lines)) <= width
    header, rest = lines[0].split(), " ".join(lines[6:]).partition("does not fit here:")[2]
    assert {"p_pareto", "gap"} <= set(header)
    assert all((name in header) != (name in rest.partition(".")[0]) for name in (*RESULTS, "cell"))
    assert len({tuple(line.split()[:2]) for line in lines[2:6]}) == 4


def test_settings_too_wide_for_a_table_are_not_cut(shown):
    names = [f"a_long_name_that_differs_at_its_end_{i}.dat" for i in (1, 2)]
    lines = shown([{"problem.file": f"/data/{name}", "seed": name[-5]} for name in names], 56)
    assert max(map(len, lines)) <= 56
    assert [line for line in lines if ".dat" in line] == [f"problem.file={n}" for n in names]
    assert "gap=3.01" in " ".join(lines)


def test_the_rows_shown_say_which_part_of_the_folder_they_are(shown):
    assert "In every row: problem.size=8 elite_size=9" in shown(grid(), planned=2)
    lines = shown([{"problem.size": 8 + i // 24, "seed": i} for i in range(26)])
    assert lines[26:28] == [
        "In each row above: problem.size=8 elite_size=9",
        "summary.csv has 2 more rows.",
    ]


def test_rows_differ_even_if_no_setting_has_two_values(shown):
    lines = shown([{"steps": 100}, {"time_limit": 2, "steps": 7777}])
    assert lines[0].startswith("time_limit") and "7777" not in lines[3]
    assert [line[:10].strip() for line in lines[2:4]] == ["", "2"]
    lines = shown([{"problem.file": "edited.csv"}] * 2, 40)
    assert [line.split()[0] for line in lines[2:4]] == ["c000000000000", "c000000000001"]


def test_a_formula_stands_for_its_values(shown):
    cells = [{"steps": 10 * 8**p, "steps_formula": f"10*n**{p}"} for p in (2, 3)]
    assert [line.split()[0] for line in shown(cells)[2:4]] == ["10*n**2", "10*n**3"]


def test_routine_notes_are_counted_and_those_that_the_report_warns_of_are_spelt_out(shown):
    cells = grid(notes="No spectral gap.\nThe given front is beaten.\nIt is compiled.")
    lines = shown(cells, serious=["The given front is beaten."])
    assert [line for line in lines if "note" in line.lower()] == [
        "Note on 4 cells: The given front is beaten.",
        "The report has 2 more notes on these cells.",
    ]
    assert "summary.csv has 3 notes on these cells." in shown(cells, reported=False)


def test_the_width_is_the_terminals_unless_columns_is_set(monkeypatch):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 71))
    with open(theirs, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        widths = []
        for columns in ("", "0", "wide", "50"):
            patch.setenv("COLUMNS", columns)
            widths.append(window_width())
    os.close(ours)
    assert widths == [71, 71, 71, 50]
