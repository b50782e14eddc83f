"""States as named columns and as text, and back."""

import numpy as np
import pytest

from mosa_core import Bits, Choice, InputError, Integer, Permutation, Product, Real, Variables
from mosa_core.model.naming import find_variables, front_titles
from tests.core.spaces.test_contract import EXAMPLES

SPACES = EXAMPLES | {
    "long": Variables(on=Bits(201), kind=Choice(["mild steel", "alu"], 201), wall=Real(0, 1)),
    "objects": Variables(size=Choice([(1, 2), None, "a b"], 2), on=Choice([False, True])),
    "nested": Product(Product(Bits(1), Real(1e-9, 1, log=True)), Variables(n=Integer(-3, 3))),
}


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_columns_and_text_lead_back_to_their_state(space):
    random = np.random.RandomState(0)
    states = np.array([space.sample(random, attempt) for attempt in range(5)])
    columns = space.columns(states)
    rows = zip(*columns.values(), strict=True)
    assert np.array_equal([space.from_columns(row) for row in rows], states)
    assert np.array_equal([space.parse(space.format(x)) for x in states], states)
    assert list(space.columns(states[:0])) == list(columns)


def test_a_scalar_has_one_column_an_array_one_an_entry_and_a_long_one_text():
    space = Variables(
        order=Permutation(2), bolts=Choice([4, 12]), metal=Choice(["al", "steel"]), on=Bits(201)
    )
    state = space.encode({"order": [1, 0], "bolts": 12, "metal": "steel", "on": [1] * 201})
    row = {name: column.tolist() for name, column in space.columns(state[None]).items()}
    assert list(row) == ["order[0]", "order[1]", "bolts", "metal", "on"]
    assert list(row.values()) == [[1], [0], [12], ["steel"], [" ".join("1" * 201)]]
    assert (Real(0, 1).column_names(), Bits(2).column_names()) == (["x"], ["x[0]", "x[1]"])


def test_text_in_a_spaces_own_format_is_not_mistaken_for_its_entries():
    class FromOne(Integer):
        def format(self, x):
            return str(x[0] + 1)

    with pytest.raises(InputError, match="'3' is not a solution"):
        FromOne(0, 5).parse("3")


def test_names_that_clash_get_titles_by_which_they_are_found_again():
    objectives, variables = ["mass", "f1", "f3"], ["mass", "Mass", "solution", "f2", "x.mass"]
    own, others = front_titles(objectives, variables)
    assert own == ["mass", "objective.f1", "f3"]
    assert others == ["x.x.mass", "Mass", "x.solution", "x.f2", "x.mass"]
    assert find_variables([*own, *others], variables, objectives) == [3, 4, 5, 6, 7]
    assert find_variables(["T", "WALL"], ["t", "T", "wall"], []) == [None, 0, 1]
