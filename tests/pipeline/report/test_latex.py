"""Exported tables fit a page of one column and of two, and lose nothing in being split."""

import re
import string

import pytest

from pipeline.report.figure import Table, TableEntry
from pipeline.report.render import latex_layout
from pipeline.report.render.latex_layout import lay_out
from pipeline.report.render.latex_text import GOES_ON, latex_text, text_width
from pipeline.report.render.typesetting import latex_table, markdown_table
from tests.pipeline.report.pdflatex import complaints, tables_of
from tests.pipeline.report.synthetic import sweep, synthetic_study, with_run_times

COMMAND = "mosa run --config-dir /" + "long_path/" * 30 + " 'a=" + "1234," * 900 + "' " + "W" * 200
NAMES = ["Évariste Ångström", "中文", "🙂", "αβΓ Ωμέγα", "Жук", "\x00\ud800\t", string.punctuation]


def numbered(rows, columns, **options):
    """Each entry says where it belongs."""
    header = ["name", *(f"c{j}" for j in range(columns))]
    body = [[f"r{i}", *(TableEntry(f"{i}.{j}", 1.0) for j in range(columns))] for i in range(rows)]
    return Table("t", "Title", "A caption.", header, body, **options)


def results(instances, settings):
    header = ["instance", *(f"product, schedule.start={j}" for j in range(settings))]
    rows = [
        [f"ubqp n=10 instance={i}"]
        + [TableEntry(f"0.853 ± 0.012 {'+−≈'[j % 3]}", 1, bold=j == i) for j in range(settings)]
        for i in range(instances)
    ]
    return Table("results", "", "", header, rows, footer=["+/−/≈", *["10/20/30"] * settings])


def blocks(table):
    """The lines of each `tabular`, as lists of entries."""
    found = re.findall(r"(?s)\\toprule(.*?)\\bottomrule", latex_table(table))
    return [[line.split(" & ") for line in re.findall(r"(?m)^(.*) \\\\$", each)] for each in found]


@pytest.mark.slow
def test_tables_of_every_shape_fit_in_one_column_and_in_two(tmp_path, awkward_study):
    axes = {"problem.size": [8, 12, 16, 20], "acceptance": ["product", "sum"]}
    study = synthetic_study(tmp_path / "s", sweep(axes), exact=True, checkpoints=5, fronts=False)
    with_run_times(study, lambda row, rng: rng.exponential(row["problem.size"], row["chains"]))
    odd = [
        numbered(1000, 2, footer=["total", "1", "2"]),
        numbered(50, 60),
        numbered(0, 30),
        results(30, 8),
        Table("long", "", COMMAND[:330], ["what", "value"], [["command", COMMAND], ["", ""]]),
        Table("names", *NAMES[:2], NAMES, [NAMES] * 60),
        Table("heading", "", "", ["a " * 200, "W" * 100], [[1, 2]]),
        *[numbered(1, 1)] * 60,  # more floats than LaTeX has places for
    ]
    latex = tables_of(study) + tables_of(awkward_study) + "".join(map(latex_table, odd))
    assert latex.isascii()
    assert complaints(latex, tmp_path) == []


def test_a_table_too_wide_or_too_tall_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(latex_layout, "PAGE_WIDTH", 600)
    monkeypatch.setattr(latex_layout, "PAGE_HEIGHT", 700)
    found = " ".join(complaints(latex_table(numbered(70, 20)), tmp_path, ["twocolumn"]))
    assert r"Overfull \hbox" in found
    assert "Float too large" in found


def test_no_character_is_wider_than_it_is_taken_to_be(tmp_path):
    signs = [chr(code) for code in (*range(33, 384), *range(0x391, 0x3CA))]
    signs += "−≤≥≠≈∈∞→←√…–—‘’“”†₁" + GOES_ON
    boxes = [
        rf"\setbox0\hbox to {text_width(sign, bold) + 0.1}pt{{{font}{latex_text(sign)}\hfil}}"
        for sign in signs
        for bold, font in ((False, ""), (True, r"\bfseries\boldmath "))
    ]
    latex = "\n".join([r"\fontsize{8}{10}\selectfont\hfuzz=0.3pt", *boxes])
    assert complaints(latex, tmp_path, ["onecolumn"]) == []


def test_a_split_table_has_each_entry_once_under_its_heading_and_beside_its_name():
    table = numbered(120, 40, footer=["total", *(f"total.{j}" for j in range(40))])
    seen = []
    for header, *rows in blocks(table):
        for name, *texts in rows:
            assert texts == [f"{name.removeprefix('r')}.{title[1:]}" for title in header[1:]]
            seen += texts
    assert sorted(seen) == sorted(f"{i}.{j}" for i in [*range(120), "total"] for j in range(40))
    latex = latex_table(table)
    assert latex.count(r"\caption") == latex.count(r"\label{tab:t}") == 1
    assert latex.count("(continued)") == latex.count(r"\begin{table*}") - 1 > 0


@pytest.mark.parametrize(
    ("names", "keys", "repeated"),
    [
        ([["a", "x", "p"], ["b", "x", "p"]], 1, ["k0"]),
        ([["a", "x", "p"], ["b", "x", "p"]], 3, ["k0", "k1", "k2"]),
        ([["a", "x", "p"], ["a", "y", "p"]], 1, ["k0", "k1"]),
        ([["a", "x", "p"], ["a", "x", "p"]], 1, ["row"]),
        ([["a " * 50, "x " * 50, "p " * 50], ["a " * 50, "x " * 50, "q " * 50]], 1, ["row"]),
    ],
)
def test_every_block_repeats_what_tells_the_rows_apart(names, keys, repeated):
    header = ["k0", "k1", "k2", *(f"c{j}" for j in range(30))]
    table = Table("t", "", "", header, [[*row, *range(30)] for row in names], keys=keys)
    first, *_, last = (lines[0] for lines in blocks(table))
    assert [title for title in last if title in first] == repeated


def test_wrapped_text_is_all_there_and_a_broken_word_is_marked():
    layout = lay_out(Table("t", "", "", ["what", "value"], [["command", COMMAND]]), "")
    rows = [row for part in layout.parts for block in part for row in block.rows]
    text = " ".join(value.text for row in rows for _, value in row)
    assert text.replace(f"{GOES_ON} ", "") == COMMAND


def test_only_a_wide_table_takes_both_columns():
    assert r"\begin{table}" in latex_table(numbered(3, 3))
    assert r"\begin{table*}" in latex_table(numbered(3, 12))


def test_bold_entries_and_totals_are_set_in_latex_and_markdown():
    table = results(1, 2)
    *_, row, totals = blocks(table)[0]
    plus_minus = r"0.853 \ensuremath{\pm} 0.012"
    assert row[1:] == [rf"\textbf{{\boldmath {plus_minus} +}}", plus_minus + r" \ensuremath{-}"]
    assert totals == [r"+/\ensuremath{-}/\ensuremath{\approx}", "10/20/30", "10/20/30"]
    assert markdown_table(table).splitlines()[2:4] == [
        "| ubqp n=10 instance=0 | **0.853 ± 0.012 +** | 0.853 ± 0.012 − |",
        "| +/−/≈ | 10/20/30 | 10/20/30 |",
    ]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("é e\u0301 ï ß", r"\'{e} \'{e} \"{\i} \ss{}"),
        ("β 中", r"\ensuremath{\beta} {[}U+4E2D{]}"),
        ("--dry-run", "-{}-dry-run"),
        ("'a=1' cell's", r"\textquotesingle{}a=1\textquotesingle{} cell{'}s"),
    ],
)
def test_text_is_set_as_it_was_typed(text, latex):
    assert latex_text(text) == latex
