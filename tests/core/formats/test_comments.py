"""A comment is neither a header nor a row, although `#` may start either."""

import pytest

from mosa_core.formats import read_front, read_problem
from mosa_core.problems.table import Table

ROWS = "4 8\n7 2\n"


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    "layout",
    [
        "# two words\n# and three more\n{header}{rows}",
        "# solver, version\n# seed, 4\n{header}{rows}",
        "#no blank\n#after it\n{header}{rows}",
        "% from MATLAB\n% last week\n{header}{rows}",
        "// from C\n// last week\n{header}{rows}",
        "{header}# a remark\n{rows}# the end, at last\n",
        "# written by numpy.savetxt\n# {header}{rows}",
        "# {header}# seed 5\n{rows}",
        "# {header}# ----\n{rows}",
        "Run 3 of 4 today\n# {header}{rows}",
    ],
)
def test_comments_change_neither_names_nor_numbers(saved, layout, separator):
    header, rows = (part.replace(" ", separator) for part in ("mass price\n", ROWS))
    path = saved(layout.format(header=header, rows=rows))
    problem = read_problem("table", path).problem
    assert problem.values.tolist() == [[4, 8], [7, 2]]
    assert list(problem.objective_names) == ["mass", "price"]
    reversed_names = Table([[0, 0]], names=["price", "mass"])
    assert read_front(path, reversed_names).tolist() == [[8, 4], [2, 7]]


def test_a_comment_that_is_taken_as_the_header_is_noted(saved):
    (note,) = read_problem("table", saved("# my results\n# mass price\n" + ROWS)).notes
    assert note.endswith("line 2: this comment is taken as the header")


def test_a_row_that_is_commented_out_stays_out_of_a_large_file(saved):
    rows = "".join(f"design{i} {i} 1\n" for i in range(1, 18_000))
    problem = read_problem("table", saved(f"name a b\n{rows}# gone 0 0\nlast 5 2\n")).problem
    assert problem.values[-2:].tolist() == [[17_999, 1], [5, 2]]


@pytest.mark.parametrize(
    ("content", "label"), [("name,a,b\n# 1,4,8\nB,7,2\n", "# 1"), ("sign a b\n# 4 8\nB 7 2\n", "#")]
)
def test_a_label_may_start_like_a_comment(saved, content, label):
    loaded = read_problem("table", saved(content))
    assert loaded.problem.values.tolist() == [[4, 8], [7, 2]]
    assert loaded.problem.labels == (label, "B")
    assert "line 2: a row that starts with # and has numbers is kept" in loaded.notes[0]


@pytest.mark.parametrize("above", ["# three towns here\n# in km\n", "# 1 2 3\n", "# A B C\n"])
def test_a_matrix_may_have_comments(saved, above):
    problem = read_problem("tsp", saved(above + "0 5 6\n5 0 7\n6 7 0\n")).problem
    assert problem.distances.tolist() == [[[0, 5, 6], [5, 0, 7], [6, 7, 0]]]
