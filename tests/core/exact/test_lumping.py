"""The chain on classes against the chain on states, against formulas, and against simulation."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    EvaluationError,
    ExactChain,
    FunctionProblem,
    Geometric,
    Hajek,
    Incompatible,
    InputError,
    Job,
    Linear,
    Logarithmic,
    Permutation,
    Piecewise,
    Rule,
    UserRule,
    UserSchedule,
    anneal,
    critical_depth,
    find_reference,
)
from mosa_core.exact import analyse, assess, disagreement, transitions
from mosa_core.model.rules import NAMES
from mosa_core.problems.cocz import Cocz
from mosa_core.problems.lotz import Lotz
from mosa_core.problems.ojzj import Ojzj
from mosa_core.problems.oneminmax import OneMinMax
from mosa_core.spaces.blocks import Blocks

KS = [0, 1, 2, 9, 40]
PLACES = [[0, 3, 5], [1, 6], [2, 4]]
TABLE = np.random.default_rng(5).normal(size=(4, 3, 3, 2))


def rugged(**more):
    """Three scattered blocks, with wells and real values."""

    def objectives(x):
        return TABLE[tuple(x[each].sum() for each in PLACES)]

    return FunctionProblem(Bits(7), objectives, blocks=PLACES, compile=False, **more)


def leading_and_trailing(x):
    return int(np.cumprod(x).sum()), int(np.cumprod(1 - x[::-1]).sum())


PROBLEMS = {
    "oneminmax": (OneMinMax(7), (1, 1.5)),
    "ojzj": (Ojzj(7), (1, 3)),
    "cocz": (Cocz(6), None),
    "rugged": (rugged(), None),
    "constrained": (rugged(feasible=lambda x: 2 <= x.sum() <= 5), (2, 1)),
    "from a start": (rugged(start=[1, 0, 0, 1, 1, 0, 0]), None),
}
SCHEDULES = [
    Constant(0.8),
    Logarithmic(),
    Geometric(),
    Geometric(2, alpha=0.8, plateau=3),
    Linear(2, 0),
    Piecewise([3, 20, 40], [0.5, 3, 0.2]),
    UserSchedule(lambda k, steps: 1.2 + math.sin(k)),
]


def assert_same(lumped, full, schedules):
    def close(of):
        np.testing.assert_allclose(of(lumped), of(full), rtol=1e-10, atol=1e-12)

    for schedule in schedules:
        ours, theirs = (chain.curves(schedule, KS, method="steps") for chain in (lumped, full))
        for name in ("p_pareto", "p_sigma", "gap"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-10)
        assert (ours.k90_pareto, ours.k90_sigma) == (theirs.k90_pareto, theirs.k90_sigma)
        close(lambda chain, s=schedule: chain.hitting_law(chain.sigma, s, KS).p_hit)
    close(lambda chain: chain.curves(Constant(0.7), [10**6], method="powers").gap)
    close(lambda chain: chain.long_run(0.7)[0] @ chain.gaps)
    close(lambda chain: chain.hitting_time(chain.pareto, 0.7))
    close(lambda chain: chain.hitting_time(chain.sigma, 0.01))
    close(lambda chain: chain.depth or 0)


@pytest.mark.parametrize("moves", ["flip", "swap", "flip_swap"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_classes_and_states_agree_under_every_rule_and_schedule(name, moves):
    problem, weights = PROBLEMS[name][0].with_moves(moves), PROBLEMS[name][1]
    for rule in NAMES:
        lumped, full = (ExactChain(problem, rule, weights, lumped=each) for each in (True, False))
        assert lumped.states < full.states == round(np.exp(lumped.log_sizes).sum())
        wells = 0 < critical_depth(problem, "product", weights) < math.inf and rule != "sum"
        assert_same(lumped, full, SCHEDULES + [Hajek()] * wells)
        limits = [chain.long_run(0)[0] @ chain.pareto for chain in (lumped, full)]
        assert limits[0] == pytest.approx(limits[1], abs=1e-10)
        assert lumped.hypotheses() == full.hypotheses()


@pytest.mark.parametrize("shared", [True, False], ids=["shared probabilities", "one an edge"])
def test_they_agree_edge_by_edge_and_under_a_rule_with_one_way_moves(shared, monkeypatch):
    monkeypatch.setattr(transitions, "MAX_KINDS", 2**16 if shared else 1)
    threshold = UserRule(lambda d, c: 1.0 if d[0] + d[1] < c else 0.0)
    for rule in (Rule("composite"), threshold):
        chains = (ExactChain(PROBLEMS["rugged"][0], rule, lumped=each) for each in (True, False))
        assert_same(*chains, [Geometric(2, 0.1)])


@pytest.mark.parametrize("rule", ["product", "sum"])
def test_cocz_has_the_values_of_a_separate_computation(rule):
    for size, k, value in ((10, 100, 0.9993059421), (100, 2000, 0.9999859955)):
        curves = ExactChain(Cocz(size), rule, lumped=True).curves(Logarithmic(1), [k])
        assert curves.p_pareto[0] == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize(
    ("problem", "rule", "weights"),
    [(Cocz(200), "product", None), (Ojzj(200, 3), "sum", (1, 2)), (OneMinMax(200), "sum", (1, 2))],
    ids=["cocz", "ojzj", "oneminmax"],
)
def test_chains_on_200_bits_follow_the_lumped_law_and_not_a_warmer_one(problem, rule, weights):
    """False alarms: 1 in 1,000."""
    run = anneal(problem, SAA(Rule(rule), Logarithmic(1.2), weights), steps=2000, chains=1000)
    assert disagreement(analyse(run.job), run.curves, 1000) is None
    warmer = Job(problem, SAA(Rule(rule), Logarithmic(3), weights), 2000)
    assert disagreement(analyse(warmer), run.curves, 1000)


def test_the_equilibrium_may_sit_on_a_class_that_no_float_can_weigh():
    """Under these weights each bit is 1 with odds of exp(1 / c), whatever the others are."""
    n, c = 10_000, 0.08
    expected = (1 + math.exp(-1 / c)) ** -n
    for rule in ("sum", "strong"):  # by eq. 8, and by elimination
        chain = ExactChain(OneMinMax(n), rule, (1, 2), lumped=True)
        assert chain.initial[chain.sigma] == 0
        assert chain.stationary(c)[chain.sigma] == pytest.approx([expected], rel=1e-8)
        assert chain.cold_limit()[chain.sigma] == pytest.approx([1])


def test_the_hitting_time_on_10000_bits_is_the_coupon_collectors():
    n = 10_000
    chain = ExactChain(OneMinMax(n), "sum", (1, 2), lumped=True)
    harmonic = np.cumsum(1 / np.arange(1, n + 1))
    expected = n * (chain.initial[1:] @ harmonic)  # the law of the zeros is that of the ones
    assert chain.hitting_time(chain.sigma, 1e-3) == pytest.approx(expected, rel=1e-9)


def test_a_start_too_rare_for_a_float_still_decides_a_mean_hitting_time():
    """Swaps never leave the class with a single one. Nor does X_0 often fall there."""
    chain = ExactChain(Ojzj(10_000).with_moves("swap"), lumped=True)
    assert not chain.initial[~chain.pareto].any()
    assert chain.hitting_time(chain.pareto, 1.0) == math.inf


def test_a_rare_trap_counts_by_its_depth():
    """All zeros has the chance 2^−n, and takes exp(depth / c) steps to leave."""
    n, depth = 1200, 900
    heights = {0: -1 - depth, 1: -1}
    trap = FunctionProblem(Bits(n), lambda x: heights.get(x.sum(), -2), blocks=[n], compile=False)
    chain = ExactChain(trap, lumped=True)
    elsewhere = chain.values[:, 0] == -2
    # A chain starts there, or falls in from one of n neighbours at 1 in n; and may fall back.
    expected = math.exp(depth - n * math.log(2)) * 2 * n / (n - 1)
    assert chain.hitting_time(elsewhere, 1.0) == pytest.approx(expected, rel=1e-9)


def test_a_curve_keeps_probabilities_far_below_those_of_a_full_chain():
    """P* is the first half full. One step from uniform, by hand, at a temperature of 0."""
    n, chain = 1000, ExactChain(Cocz(1000), lumped=True)
    curves = chain.curves(Linear(1e-9, 0), [0, 1])
    expected = [Fraction(1, 2**500), Fraction(1, 2**500) * (1 + Fraction(500, n))]
    assert curves.p_pareto == pytest.approx(list(map(float, expected)), rel=1e-9, abs=0)


def test_what_does_not_carry_over_is_empty_with_a_note():
    def analysis(problem):
        return analyse(Job(problem, SAA(schedule=Constant(1)), 10), "auto", 10)

    small, large = analysis(Cocz(8)), analysis(Cocz(40))
    assert small.figures["spectral_gap"] == pytest.approx(ExactChain(Cocz(8)).spectral_gap(1))
    assert (small.figures["states"], small.figures["classes"], small.notes) == (256, 25, [])
    assert large.figures.keys() >= {"hitting_pareto", "p_pareto_limit", "depth", "irreducible"}
    assert (large.figures["states"], large.figures["pareto_states"]) == (2**40, 2**20)
    assert "spectral_gap" not in large.figures
    assert "spectral gap need not be that of the states" in large.notes[0]
    with pytest.raises(Incompatible, match="spectral gap"):
        ExactChain(Cocz(8), lumped=True).spectral_gap(1)

    # One class is feasible, and no flip joins any two of its members.
    stuck = FunctionProblem(
        Bits(30), lambda x: (1, 2), feasible=lambda x: x.sum() == 15, blocks=[30], compile=False
    )
    assert "irreducible" not in analysis(stuck).figures
    assert "may be cut off from each other" in analysis(stuck).notes[0]


def test_classes_past_the_limit_are_refused_from_their_number():
    job = Job(Cocz(100_000), SAA(), 10)
    assert "2,500,100,001 classes of states" in assess(job, "auto", 10).notes[0]
    with pytest.raises(Incompatible, match="the limit at 100,000 bits is 100,000"):
        assess(job, "true", 10)
    with pytest.raises(Incompatible, match="lotz declares no classes"):
        ExactChain(Lotz(4), lumped=True)


def test_a_declared_function_gets_the_exact_front_and_its_counts_at_any_size():
    def objectives(x):
        return x.sum(), x[:50].sum() + 50 - x[50:].sum()

    problem = FunctionProblem(Bits(100), objectives, maximize=True, blocks=[50, 50], compile=False)
    found, known = find_reference(pickle.loads(pickle.dumps(problem))), find_reference(Cocz(100))
    assert found.exact and found.points.tolist() == known.points.tolist()
    assert (found.counts, found.states) == (known.counts, 2**100)
    plain = FunctionProblem(Bits(100), objectives, maximize=True, compile=False)
    assert plain.fingerprint != problem.fingerprint and plain.landscape == problem.landscape


@pytest.mark.parametrize("size", [4, 10, 200, 5000])
@pytest.mark.parametrize("parts", [1, 2])
def test_a_wrong_lumping_of_lotz_is_refused(size, parts):
    blocks = [size // parts] * parts
    with pytest.raises(
        EvaluationError, match=r"does not depend only on the ones .* x (=|with ones at) \["
    ):
        FunctionProblem(Bits(size), leading_and_trailing, blocks=blocks, compile=False)

    class Wrong(Lotz):
        def lumping(self):
            return Blocks(self.space, blocks)

    if (size // parts + 1) ** parts < 10**6:
        with pytest.raises(EvaluationError, match="does not depend only on the ones"):
            analyse(Job(Wrong(size), SAA(), 10), "true")


@pytest.mark.parametrize(
    ("size", "functions"),
    [
        (10, {"objectives": lambda x: x.sum() + (x @ 2 ** np.arange(10) == 357)}),
        (300, {"objectives": lambda x: x.sum() + 1e-8 * x[7]}),
        (300, {"objectives": lambda x: x.sum() + (x.sum() == 299) * x[0]}),
        (300, {"objectives": np.sum, "feasible": lambda x: x[100] or x[200]}),
    ],
    ids=["one state", "a tie-breaker", "next to the optimum", "a constraint"],
)
def test_slight_faults_in_a_declaration_are_caught(size, functions):
    with pytest.raises(EvaluationError, match="does not depend only on the ones"):
        FunctionProblem(Bits(size), **functions, blocks=[size], compile=False)


def test_rounding_is_no_fault_unless_it_cancels():
    def tenths(x):
        return sum(0.1 * x[:3]) + sum(0.1 * x[3:])

    problem = FunctionProblem(Bits(300), tenths, blocks=[300], compile=False)
    assert ExactChain(problem, lumped=True).states == 301
    with pytest.raises(EvaluationError, match="If that is rounding, round the values"):
        FunctionProblem(Bits(10), lambda x: tenths(x) - 0.6, blocks=[10], compile=False)


@pytest.mark.parametrize(
    ("space", "blocks", "message"),
    [
        (Bits(6), [3, 2], "add up to 5, but there are 6 bits"),
        (Bits(6), 2, "must list the length of each block"),
        (Bits(6), [6, 0], "with none empty"),
        (Bits(6), [3.5, 2.5], "must list the length"),
        (Bits(3), [[0, 1], [1, 2]], "each place from 0 to 2 exactly once: one 1 is too many"),
        (Bits(3), [[0], [2]], ": 1 is missing"),
        (Permutation(4), [4], "divide a string of Bits"),
    ],
)
def test_bad_blocks_are_named(space, blocks, message):
    with pytest.raises(InputError, match=message):
        FunctionProblem(space, np.sum, blocks=blocks, compile=False)
