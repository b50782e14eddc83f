"""What a cell's exact analysis includes under `exact=auto` and `exact=true`."""

from dataclasses import dataclass

from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.exact import limits
from mosa_core.exact.cache import graph_of
from mosa_core.exact.limits import Route, count
from mosa_core.exact.results import Assessment
from mosa_core.exact.states import UnknownStart
from mosa_core.runs.job import Job, MarkovChain

AUTO_WORK = 2 * 10**9  # always affordable
AUTO_WORK_A_STEP = 64  # or this much for each simulated step, about thrice the simulation's time
AUTO_DENSE_STATES = 1024
AUTO_UNSYMMETRIC_STATES = 512

_GRAPH_WORK_AN_EDGE = 200
_AUTO_GRAPH_SHARE = 0.25
_COUNTED = 2**14  # spaces up to this size are searched for infeasible states before a refusal
_ASK = "exact=true computes it"


@dataclass(frozen=True)
class Scope:
    """How the law is computed, if at all, and the most states for the dense figures."""

    route: Route | None
    dense: int
    unsymmetric: int
    notes: tuple[str, ...]
    patience: int = 0
    """Without a route: the steps for which the law of the time to `stop`'s target is tried."""


def assess(job: Job, mode: str | bool, chains: int) -> Assessment:
    """Decide from sizes whether `analyse` is worth calling.

    Raises `Incompatible` for a cell that asks for an analysis which cannot be made.
    """
    mode, problem = checked_mode(mode), job.problem
    markov = job.algorithm.markov_chain()
    if mode == "false" or markov is None:
        if chains == 0:
            cause = "exact=false" if mode == "false" else f"{job.algorithm.name} has none"
            raise Incompatible(f"chains=0 asks for the exact analysis alone, but {cause}")
        note = f"{job.algorithm.name} has no exact law: that needs one chain with fixed weights."
        return Assessment(False, notes=(note,) if mode == "true" else ())
    lumped = limits.lumps(problem)
    if reason := limits.too_large(problem, lumped):
        if mode == "true" or chains == 0:
            raise Incompatible(f"no exact analysis: {reason}")
        return Assessment(False, notes=(f"No exact analysis: {reason}.",))
    states, moves = limits.graph_size(problem, lumped)
    graph_work = states * (_GRAPH_WORK_AN_EDGE * moves + lumped * problem.size)
    noun = "classes of states" if lumped else "states"
    if mode == "auto" and chains > 0 and not job.optimises:
        if problem.costly and states > chains * (job.steps + 1):
            note = (
                f"No exact analysis: it would evaluate an interpreted function on {states:,} "
                f"{noun}, more often than the chains do; {_ASK}."
            )
            return Assessment(False, notes=(note,))
        if graph_work > _AUTO_GRAPH_SHARE * _allowance(job, markov, chains):
            note = f"No exact analysis: {states:,} {noun} are too many for exact=auto; {_ASK}."
            return Assessment(False, notes=(note,))
    try:
        found = scope(job, mode, chains, states, kinds=0)
    except Incompatible:
        if states > _COUNTED or not problem.constrained:
            raise
        try:
            states = len(graph_of(problem, lumped).values)
        except (EvaluationError, UnknownStart):  # the analysis meets it again
            return Assessment(True)
        found = scope(job, mode, chains, states, kinds=0)
    # The laws of the two hitting times end early, and together cost about as much as that of X_k.
    work = graph_work + (2 * found.route.work if found.route else 0) + 10**6
    work += states**3 if states <= found.dense else 0
    return Assessment(True, work * 1e-9, found.notes)


def scope(job: Job, mode: str, chains: int, states: int, kinds: int) -> Scope:
    """For a chain with this many feasible states, whose edges have `kinds` distinct keys."""
    markov, problem = job.algorithm.markov_chain(), job.problem
    assert markov is not None
    moves = limits.graph_size(problem, limits.lumps(problem))[1]
    table = limits.table_work(markov.rule, kinds)
    routes = limits.routes(states, moves, table, markov.schedule, job.steps, len(job.ks))
    whole = mode == "true" or chains == 0
    # Beside the search for a schedule, its law costs next to nothing.
    allowance = limits.MAX_WORK if whole or job.optimises else _allowance(job, markov, chains)
    each = limits.step_work(states, moves, table) + limits.call_work(markov.schedule)
    patience = int(allowance // each) if job.stop in ("pareto", "sigma") else 0
    affordable = [route for route in routes if whole or route.work <= allowance]
    notes: tuple[str, ...] = ()
    if not routes:
        reason = limits.no_route(states, moves, job.steps, limits.lumps(problem))
        if mode == "true" and not patience:
            raise Incompatible(f"no exact analysis: {reason}")
        notes = (f"No exact curves: {reason}.",)
    elif not affordable:
        notes = (
            f"No exact curves: {states * moves:,} edges × {count(job.steps)} steps would take "
            f"much longer than the simulation; exact=true computes them.",
        )
    dense = limits.MAX_DENSE_STATES if whole else AUTO_DENSE_STATES
    unsymmetric = limits.MAX_UNSYMMETRIC_STATES if whole else AUTO_UNSYMMETRIC_STATES
    return Scope(next(iter(affordable), None), dense, unsymmetric, notes, patience)


def checked_mode(mode: str | bool) -> str:
    text = str(mode).lower()
    if text not in ("auto", "true", "false"):
        raise InputError(f"exact must be auto, true or false, not {mode!r}")
    return text


def _allowance(job: Job, markov: MarkovChain, chains: int) -> float:
    parts = (job.problem, markov.rule, markov.schedule)
    interpreted = sum(3000 for part in parts if getattr(part, "costly", False))
    steps = 0 if job.stop else job.steps  # under `stop` they are only a cap
    return max(AUTO_WORK, (AUTO_WORK_A_STEP + interpreted) * chains * steps)
