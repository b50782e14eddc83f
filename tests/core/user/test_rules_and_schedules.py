import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from mosa_core import SAA, Constant, EvaluationError, InputError, Job, Logarithmic, Run
from mosa_core.exact import ExactChain
from mosa_core.problems.table import Table
from mosa_core.user import UserRule, UserSchedule, load_rule, load_schedule

TABLE = Table([(0, 4), (4, 0), (3, 3), (4, 4)])


def product(d, c):
    return math.exp(-np.maximum(d, 0).sum() / c)


def plain_product(d, c):
    return product(d, c) * float(Fraction(1))


def logarithmic(k, steps, scale=1.0):
    return scale / math.log(k + 1)


def plain_logarithmic(k, steps, *, scale):
    return logarithmic(k, steps, scale) * float(Fraction(1))


@pytest.fixture(scope="module")
def rules():
    return UserRule(product), UserRule(plain_product)


def final_values(rule, schedule, chains=3000):
    job = Job(TABLE, SAA(rule, schedule), 10, 2, elite=False)
    return Run(job, 0, chains).batch().values[:, -1]


@pytest.mark.slow
def test_the_papers_rule_and_schedule_written_again_have_their_law(rules):
    """The chains' shares are within 4.5 standard errors: a false alarm once in 20,000 seeds."""
    expected = ExactChain(TABLE, "product", (1, 2)).law(Logarithmic(9), 10)
    schedules = (UserSchedule(f, {"scale": 9.0}) for f in (logarithmic, plain_logarithmic))
    for rule, schedule, costly in zip(rules, schedules, (False, True), strict=True):
        assert rule.costly == schedule.costly == bool(rule.notes) == costly
        assert ExactChain(TABLE, rule, (1, 2)).law(schedule, 10) == pytest.approx(expected, 1e-12)
        law = ExactChain(TABLE, "product").law(Logarithmic(9), 10)
        shares = (final_values(rule, schedule)[:, None] == TABLE.values).all(axis=2).mean(axis=0)
        assert (abs(shares - law) < 4.5 * np.sqrt(law * (1 - law) / 3000)).all()


def test_a_rule_is_never_taken_for_the_built_in_one_of_its_name(rules):
    assert (rules[0].name, rules[0].reversible) == ("own_product", False)
    assert rules[0] == UserRule(product) != rules[1]


def test_at_zero_temperature_a_rule_gives_its_greedy_limit(rules):
    for rule in rules:
        assert rule.probabilities([[0, 0], [-1, 0], [1, -5]], 0.0).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda d, c: np.exp(-d.sum() / c), r"returned [\d.]+ at d = \[.*c = 1.0: .* from 0 to 1"),
        (lambda d, c: np.exp(-abs(d) / c), "returns one probability"),
        (lambda d, c: d[2], r"IndexError.*\n.*lambda d, c: d\[2\]"),
    ],
)
def test_a_rule_that_gives_no_probability_fails_the_run(function, message):
    with pytest.raises(EvaluationError, match=message):
        final_values(UserRule(function), Constant(1), chains=10)


def test_a_schedule_that_gives_no_temperature_fails_the_run(rules):
    with pytest.raises(EvaluationError, match="returned -1 at k = 6, steps = 10"):
        final_values(rules[0], UserSchedule(lambda k, steps: 5 - k), chains=1)


def test_a_rule_that_draws_random_numbers_is_refused():
    with pytest.raises(EvaluationError, match="deterministic"):
        UserRule(lambda d, c: np.random.random())


@pytest.mark.slow
def test_files_take_arguments_follow_edits_and_travel(tmp_path):
    path = tmp_path / "own.py"
    (tmp_path / "level.py").write_text("FLOOR = 0.25")
    path.write_text(
        "from level import FLOOR\n"
        "def rule(d, c, *, lift=0.0): return FLOOR + lift\n"
        "def schedule(k, steps): return FLOOR * steps / k\n"
    )
    rule, schedule = load_rule(path, args={"lift": 0.5}), load_schedule(path)
    (tmp_path / "level.py").write_text("FLOOR = 0.35")
    edited = load_rule(path, args={"lift": 0.5})
    assert not rule.costly
    assert edited.identity != rule.identity
    sent = pickle.dumps((rule, edited, schedule, UserRule(lambda d, c: product(d, 2 * c))))
    path.unlink()
    rule, edited, schedule, own = pickle.loads(sent)
    assert [each.probabilities([1], 1)[0] for each in (rule, edited, own)] == pytest.approx(
        [0.75, 0.85, math.exp(-0.5)]
    )
    assert schedule.temperatures([1, 5], 20).tolist() == [5, 1]


def test_wrong_signatures_are_input_errors():
    with pytest.raises(InputError, match=r"must take the arguments \(k, steps\)"):
        UserSchedule(lambda k: 1)
    with pytest.raises(InputError, match="no argument 'scales'; did you mean scale"):
        UserSchedule(logarithmic, {"scales": 2})
    with pytest.raises(InputError, match=r"\+schedule.args.NAME"):
        UserSchedule(plain_logarithmic)
