"""The search and its final test, on made-up families whose truth is known."""

import math
import zlib

import numpy as np
import pytest
from scipy import stats

from pipeline.compare.gains import LEVEL, gain, mean_gain
from pipeline.compare.importance import importances
from pipeline.compare.verdict import caveats, evidence, headline
from pipeline.folder.tuning import Dimension, Result, Trial, Tuning
from pipeline.tune.goal import find_goal
from pipeline.tune.search import final_test, search

X, Y = Dimension("x", low=0.01, high=100, log=True), Dimension("y", low=0, high=1)


class Family:
    """`value(settings, instance)` is a number, None, or a status. Test instances start at 100."""

    def __init__(self, value):
        self.value = value

    def trial(self, number, settings):
        return Trial(number, repr(settings), settings)

    def request(self, trial, instance, final=False):
        value = self.value(trial.settings, instance + 100 * final)
        if isinstance(value, str):
            return Result(instance, "", value)
        return Result(instance, "", "done", value)

    def evaluate(self, results):
        pass


def tuned(value, dimensions=(X,), trials=25, sign=-1, seed=0, training=8, test=10):
    tuning = Tuning("gap", "gap", sign, list(dimensions), [""] * training, trials)
    tuning.test_set = list(map(str, range(test)))
    search(tuning, Family(value), batch=5, seed=seed)
    final_test(tuning, Family(value), [""] * test)
    tuning.finished = True
    return tuning


def noise(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode())).normal()


def bowl(settings, instance):
    """Least at x = 10. The default is 1."""
    x = settings.get("x", 1)
    return (1 + math.log10(x / 10) ** 2) * math.exp(0.02 * noise(x, instance))


@pytest.fixture(scope="module")
def found():
    return tuned(bowl, (X, Y))


def test_the_least_value_is_found_and_clear_losers_stop_early(found):
    assert 5 < found.winner.settings["x"] < 20
    assert found.test.verdict == "better" and found.test.gain == pytest.approx(0.5, abs=0.06)
    hopeless = [trial for trial in found.trials[1:] if trial.settings["x"] < 0.3]
    assert hopeless and all((t.status, len(t.results)) == ("dropped", 2) for t in hopeless)


def test_importance_goes_to_the_setting_that_matters(found):
    shares = importances(found)
    assert shares["x"] > 0.5 and shares["y"] < 0.1


def test_neither_an_instances_scale_nor_the_direction_changes_a_trial(found):
    def path(tuning):
        return [(trial.settings, trial.status, len(trial.results)) for trial in tuning.trials]

    mirrored = tuned(lambda s, i: -bowl(s, i) * 1024.0 ** (i % 5), (X, Y), trials=18, sign=1)
    assert path(mirrored) == path(found)[:18]


def test_one_large_instance_does_not_outvote_the_rest():
    def value(settings, instance):
        return {"a": 1, "b": 0.5}[settings.get("x", "a")] if instance else 1e9 * (1 + len(settings))

    tuning = tuned(value, [Dimension("x", ["a", "b"])], training=30)
    assert tuning.winner.settings == {"x": "b"}
    assert "ended after 3 trials" in " ".join(caveats(tuning))


@pytest.mark.parametrize(("outcome", "status"), [(None, "complete"), ("failed", "failed")])
def test_a_trial_gains_nothing_by_lacking_a_value(outcome, status):
    def value(settings, instance):
        if settings.get("x") == "risky":
            return outcome if instance == 0 else 0.5
        return 0.95 if settings else 1.0

    tuning = tuned(value, [Dimension("x", ["risky", "safe"])], trials=3, training=2)
    (risky,) = [trial for trial in tuning.trials if trial.settings.get("x") == "risky"]
    assert tuning.winner.settings == {"x": "safe"}
    assert risky.status == status and risky.mean is None


def test_trials_are_told_apart_where_the_defaults_have_zero():
    tuning = tuned(lambda s, i: s.get("y", 0.0), [Y], trials=6, sign=1)
    assert tuning.winner.settings["y"] == max(t.settings["y"] for t in tuning.trials[1:])
    assert tuning.trials[0].score == 0 < min(trial.score for trial in tuning.trials[1:])


@pytest.mark.parametrize(("sign", "ours", "theirs"), [(1, 0.6, 0.1), (-1, 0.1, 0.6)])
def test_the_headline_gives_both_means_and_no_percentage(sign, ours, theirs):
    tuning = tuned(lambda s, i: ours if s and i != 100 else theirs, trials=2, sign=sign)
    mean = f"{(9 * ours + theirs) / 10:.3g}"
    assert headline(tuning) == (
        "The winner is better than the defaults in a test on 10 unseen instances: its gap is "
        f"better on 9 and worse on 0, with a mean of {mean} against the defaults' {theirs}."
    )
    assert "75% of the larger value" in evidence(tuning)[0]


def test_means_that_contradict_the_gain_are_explained():
    tuning = tuned(lambda s, i: 1e6 * (1 + len(s)) if i == 100 else 2 - len(s), trials=2, test=14)
    assert tuning.test.verdict == "better" and "opposite ways" in " ".join(caveats(tuning))


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (lambda s, i: 0.0, "was 0 in every cell, so"),
        (lambda s, i: i, "the same in every cell of an instance"),
        (lambda s, i: float(i < 100 and not s), "was 0 in every cell of the test"),
    ],
)
def test_a_metric_that_never_varies_is_said_to_and_has_no_interval(value, said):
    tuning = tuned(value, trials=3)
    assert said in headline(tuning) and "Try another tune.metric" in headline(tuning)
    assert evidence(tuning) == [] and (tuning.test is None or tuning.test.low is None)


def test_instances_that_the_folder_has_used_are_not_called_unseen():
    tuning = tuned(lambda s, i: 2 - len(s), trials=2)

    def again():
        final_test(tuning, Family(lambda s, i: 2 - len(s)), [""] * 10)
        return " ".join([headline(tuning), *caveats(tuning)])

    assert "10 unseen" in again() and "tests in this folder" not in again()
    tuning.metric = "coverage"
    assert "10 reused" in again() and "one of 2 tests" in again() and not tuning.test.unseen
    tuning.tests, tuning.searches = {}, {"earlier": ["3", "4", "77"]}
    assert "10 reused" in again() and "trained on 2 of the test instances" in again()


def test_defaults_with_a_gap_of_zero_cannot_be_beaten():
    tuning = tuned(lambda s, i: s.get("y", 0.0), [Y], trials=3)
    assert [trial.score for trial in tuning.trials] == [0, -1, -1]
    assert tuning.test is None and "nothing to test" in headline(tuning)


def test_a_failure_in_the_final_test_never_favours_the_winner():
    def value(settings, instance):
        return "failed" if instance == (100 if settings else 101) else 2 - len(settings)

    tuning = tuned(value, trials=2, test=4)
    assert tuning.test.gains == [-1, None, 0.5, 0.5]
    assert "not clearly different" in headline(tuning) and "3 unseen" in headline(tuning)


def test_a_winner_on_a_bound_is_pointed_out(found):
    edge = tuned(lambda s, i: 1 / s.get("x", 0.5), [Dimension("x", [1, 2, 4])], trials=4)
    assert "x=4 lies at the upper bound" in caveats(edge)[0]
    assert not any("x=" in caveat for caveat in caveats(found))


def test_a_setting_without_effect_is_claimed_no_more_often_than_the_level():
    """Settings differ on every instance, with skewed values of any scale, and not on the family.

    At a true rate of 5%, more than 22 claims in 240 searches has a chance below 0.003. Judging the
    winner on the instances that chose it must fail the same bound.
    """
    claims = wrong = 0
    for seed in range(240):
        random, values = np.random.default_rng(seed), {}

        def value(settings, instance, random=random, values=values):
            return values.setdefault((repr(settings), instance), random.lognormal(instance % 7))

        tuning = tuned(value, [Y], trials=11, seed=seed, training=10)
        claims += bool(tuning.test and tuning.test.verdict)
        pair = tuning.winner, tuning.trials[0]
        ours, theirs = ({r.instance: r.value for r in trial.results} for trial in pair)
        wrong += mean_gain([gain(ours[i], theirs[i], -1) for i in ours]).p <= LEVEL
    assert stats.binom.sf(22, 240, LEVEL) < 0.003
    assert claims <= 22 < wrong


@pytest.mark.parametrize("n", [3, 6, 9, 20])
def test_p_is_that_of_changing_signs_and_the_interval_inverts_it(n):
    gains = np.random.default_rng(n).uniform(-0.2, 0.5, n)
    result = mean_gain(gains)
    if n < 15:
        exact = stats.permutation_test([gains], np.mean, permutation_type="samples")
        assert result.p == pytest.approx(exact.pvalue)
    if n < 6:
        assert (result.low, result.high) == (-1, 1)
        return
    for end, outward in ((result.low, -1e-9), (result.high, 1e-9)):
        assert mean_gain(gains - end - outward).p <= LEVEL < mean_gain(gains - end + outward).p


def test_a_hitting_time_is_tuned_by_a_column_that_counts_the_chains_that_never_arrive():
    columns = ["t_found_reached", "t_found_mean", "t_found_se", "t_found_ert", "hitting_sigma"]
    goals = [find_goal(name, columns, True) for name in ("t_found", "t_found_reached", "igd_plus")]
    assert [(goal.column, goal.sign) for goal in goals] == [
        ("t_found_ert", -1),
        ("t_found_reached", 1),
        ("igd_plus", -1),
    ]
    assert find_goal("hitting_sigma", columns, True).value({"hitting_sigma": math.inf}) is None
    assert find_goal("gap", columns, has_chains=False).column == "gap_exact"
