import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosa_core import SAA, InputError, Rule
from mosa_core.model.rules import NAMES
from tests.core.by_hand import acceptance


@pytest.mark.parametrize(
    ("d", "expected"),
    [
        ((1, -2), (0.3679, 1, 1, 0.3679, 0.6839)),
        ((1, 2), (0.0498, 0.0498, 0.3679, 0.1353, 0.2088)),
        ((0, 5), (0.0067, 0.0067, 1, 0.0067, 0.5034)),
        ((2, -1), (0.1353, 0.3679, 1, 0.1353, 0.5677)),
    ],
)
def test_probabilities_at_temperature_one(d, expected):
    found = [Rule(name).probabilities([d], 1.0)[0] for name in NAMES]
    assert found == pytest.approx(expected, abs=5e-5)


@given(st.lists(st.floats(-9, 9), min_size=3, max_size=3), st.floats(0.1, 9), st.floats(0, 1))
def test_compiled_probabilities_and_terms_agree_with_the_formulas(change, c, alpha):
    d = np.array([change])
    for name in NAMES:
        rule, expected = Rule(name, alpha), acceptance(name, d, c, alpha)
        assert rule.probabilities(d, c) == pytest.approx(expected, abs=1e-14)
        assert sum(a * np.exp(-cost / c) for a, cost in rule.terms(d)) == pytest.approx(expected)


@pytest.mark.parametrize("name", NAMES)
def test_at_zero_temperature_ties_pass_and_nothing_uphill_does(name):
    assert Rule(name).probabilities([[0, 0], [-1, 0], [1, 1]], 0.0).tolist() == [1, 1, 0]


@pytest.mark.parametrize("weights", [(1, 0), (1, -2), (1, float("nan")), ("a", 1)])
def test_weights_must_be_positive_numbers(weights):
    with pytest.raises(InputError, match="weights must be"):
        SAA(weights=weights)


def test_unknown_rules_and_mixtures_are_refused():
    with pytest.raises(InputError, match="product, sum"):
        Rule("prodcut")
    with pytest.raises(InputError, match="from 0 to 1"):
        Rule("composite", 1.5)
