"""Knapsack files that are only numbers are told apart by their layout."""

import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_problem
from mosa_core.problems.knapsack import Knapsack

ONE = Knapsack([[9, 14, 5]], [[2, 6, 3]], [8])
TWO = Knapsack([[9, 14, 5], [1, 7, 11]], [[2, 6, 3]], [8])
BOTH = Knapsack([[9, 14, 5], [1, 7, 11]], [[2, 6, 3], [4, 4, 1]], [8, 5])
PISINGER = "3 8\n9 2\n14 6\n5 3\n"
VOPTLIB = "# N\n3\n\n# P\n2\n# K\n1\n# Objective 1\n9\n14\n5\n# 2\n1\n7\n11\n# W\n2\n6\n3\n\n8\n"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (PISINGER, {}, ONE),
        (PISINGER + "1 1 0\n", {}, ONE),
        (PISINGER.replace(" ", ","), {}, ONE),
        (VOPTLIB, {}, TWO),
        ("3\n2\n1\n9 14 5\n1 7 11\n2 6 3\n8\n", {}, TWO),
        ("3\n2\n2\n9 14 5\n1 7 11\n2 6 3\n8\n4 4 1\n5\n", {}, BOTH),
        # These have as many numbers as one of the above would, but are mobkp and an item list.
        (
            "3\n2\n2\n2 9 1\n1 8 7\n2 5 9\n2\n9 1\n8 7\n",
            {},
            Knapsack([[9, 8, 5], [1, 7, 9]], [[2, 1, 2]], [2]),
        ),
        ("3\n1\n8\n2,0 9\n6 14\n3 5\n", {}, ONE),
        ("mass,gain\n\n2,9\n6,14\n3,5\n", {"weight": "mass", "capacity": 8}, ONE),
    ],
)
def test_each_layout_gives_its_instance(saved, content, options, expected):
    problem = read_problem("knapsack", saved(content), **options).problem
    assert problem.fingerprint == expected.fingerprint


def test_the_order_of_pisingers_columns_is_noted(saved):
    (note,) = read_problem("knapsack", saved(PISINGER)).notes
    assert "each item's profit before its weight" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PISINGER + "7 7\n", r"line 5: 2 more numbers .* \(read as Pisinger's layout\)"),
        (PISINGER + "0 1 1\n", "line 5: this selection exceeds the capacity"),
        (PISINGER.replace("14 6", "14 -6"), "line 3: a weight must be 0 or more, not -6"),
        (VOPTLIB + "4\n", r"line 22: 1 more number .* \(read as a vOptLib file\)"),
        (VOPTLIB.removesuffix("8\n"), "line 19: cut short in the weights and capacities"),
        ("mass,gain\n2,9\n6,14\n3,5\n", "line 1: none of 'mass', 'gain' is named 'weight'"),
    ],
)
def test_a_file_that_does_not_fit_its_layout_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_problem("knapsack", saved(content))
