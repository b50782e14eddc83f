"""A cell's exact curves and figures, with a sentence on whatever fails or is left out."""

import math
from copy import deepcopy
from functools import partial

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.exact import limits
from mosa_core.exact.budget import Scope, assess, checked_mode, scope
from mosa_core.exact.cache import Recent, identity
from mosa_core.exact.chain import ExactChain, shared_chain
from mosa_core.exact.hypotheses import Hypotheses
from mosa_core.exact.leaps import TOLERANCE
from mosa_core.exact.limits import Method
from mosa_core.exact.propagator import share
from mosa_core.exact.results import CURVES, Analysis
from mosa_core.exact.states import UnknownStart
from mosa_core.model.schedules import Schedule
from mosa_core.runs.job import Job

_results = Recent(2**20)
_HEAVY_TAIL = 1e-3


def analyse(job: Job, mode: str | bool = "auto", chains: int = 0) -> Analysis:
    """Everything exact about a job that `mode` and the size limits allow.

    Under `auto`, the work allowed grows with that of simulating so many chains.
    """
    assessment = assess(job, mode, chains)
    if not assessment.wanted:
        return Analysis(notes=list(assessment.notes))
    markov = job.resolved.markov_chain()
    assert markov is not None
    try:
        chain = shared_chain(job.problem, markov.rule, markov.weights)
    except UnknownStart as reason:
        if checked_mode(mode) == "true" or chains == 0:
            raise
        return Analysis(notes=[f"No exact analysis: {reason}."])
    allowed = scope(job, checked_mode(mode), chains, chain.states, chain.kinds)
    key = identity(job.problem), chain.rule.identity, chain.weights

    # With no steps there is no last temperature, and the first stands in.
    steps, schedule = max(job.steps, 1), markov.schedule
    last = float(schedule.temperatures([steps], steps)[0])
    analysis = deepcopy(
        _results.get((key, last, allowed.dense), lambda: _figures(chain, last, allowed, key))
    )
    analysis.ks = [int(k) for k in job.ks]
    analysis.notes += allowed.notes
    if allowed.route:
        _add_curves(analysis, chain, job, schedule, allowed.route.method, key)
    _add_hitting_laws(analysis, chain, job, schedule, allowed, key)
    if analysis.figures.get("exact_error", 0) >= TOLERANCE:
        analysis.notes.append(f"The exact curves did not settle to {TOLERANCE}: see exact_error.")
    return analysis


def _add_curves(
    analysis: Analysis, chain: ExactChain, job: Job, schedule: Schedule, method: Method, key: object
) -> None:
    curves = _results.get(
        (key, schedule.identity, tuple(analysis.ks), method),
        lambda: chain.curves(schedule, analysis.ks, job.steps, method),
        len(analysis.ks),
    )
    values = curves.p_pareto.copy(), curves.p_sigma.copy(), curves.gap.copy()
    analysis.curves = dict(zip(CURVES, values, strict=True))
    analysis.gap_max = float(chain.gaps.max())
    analysis.gap_variance = ((curves.gap_deviation / (analysis.gap_max or 1)) ** 2).tolist()
    figures = {
        "k90_pareto_exact": curves.k90_pareto,
        "k90_sigma_exact": curves.k90_sigma,
        "exact_error": curves.error,
    }
    analysis.figures |= {name: value for name, value in figures.items() if value is not None}


def _add_hitting_laws(
    analysis: Analysis, chain: ExactChain, job: Job, schedule: Schedule, allowed: Scope, key: object
) -> None:
    """Under the cell's own schedule. Past the limits, only the target of `stop` is tried."""
    way = (allowed.route.method, None) if allowed.route else (None, allowed.patience)
    same, figures = (chain.pareto == chain.sigma).all(), analysis.figures
    for name, target in (("pareto", chain.pareto), ("sigma", chain.sigma)):
        if not (allowed.route or (allowed.patience and (same or job.stop == name))):
            continue
        try:
            law = _results.get(
                (key, same or name, schedule.identity, tuple(analysis.ks), way),
                partial(chain.hitting_law, target, schedule, analysis.ks, job.steps, *way),
                len(analysis.ks),
            )
        except Incompatible as reason:
            analysis.notes.append(f"No exact law of t_{job.stop}: {reason}.")
            return
        analysis.curves[f"p_hit_{name}_exact"] = law.p_hit.copy()
        if law.mean is not None:
            figures[f"t_{name}_exact"] = law.mean
            if law.p_miss * job.steps > _HEAVY_TAIL * law.mean > 0:
                analysis.notes.append(
                    f"t_{name}_exact would grow with steps: rare chains that have not arrived "
                    "count with the budget alone, and still make up a visible part of it."
                )
        if law.error is not None:
            figures["exact_error"] = max(figures["exact_error"], law.error)


def _figures(chain: ExactChain, temperature: float, allowed: Scope, key: object) -> Analysis:
    # What lumping loses comes from the states themselves, where they are few enough.
    full: ExactChain | None = chain
    if chain.lumped:
        small = chain.problem.space_size <= allowed.dense
        full = ExactChain(chain.problem, chain.rule, chain.weights) if small else None
    hypotheses = (full or chain).hypotheses(temperature)
    analysis = Analysis(notes=_failures(hypotheses, lumped=full is None))
    if hypotheses.classes > 1 and (caveat := chain.problem.space.caveat()):
        analysis.notes.insert(1, caveat)
    figures = analysis.figures
    figures.update(
        sigma_min=chain.sigma_min,
        irreducible=hypotheses.irreducible,
        aperiodic=hypotheses.aperiodic,
        reversible=hypotheses.reversible,
    )
    if chain.lumped:
        figures["classes"] = chain.states
    if chain.problem.space_size < 2**63:  # a study has larger counts from its reference
        sets = {"pareto_states": chain.pareto, "sigma_states": chain.sigma}
        sets["states"] = np.ones(chain.states, bool)
        figures |= {name: chain.size_of(mask) or 0 for name, mask in sets.items()}
    if full is None:
        _note_what_lumping_loses(analysis, chain)
    if chain.depth is not None:
        figures["depth"] = chain.depth
    dense = chain.can_eliminate(allowed.dense)
    missing = [] if dense else ["hitting times at the last temperature"]
    if dense or (chain.rule.reversible and hypotheses.irreducible):
        _add_equilibrium(analysis, full or chain, temperature, key)
    else:
        missing.append("equilibrium")
    if dense:
        _add_hitting_times(analysis, chain, temperature)

    most = allowed.dense if hypotheses.reversible else allowed.unsymmetric
    if full is None:
        if hypotheses.classes > 1:
            figures["spectral_gap"] = 0.0
    elif full.states > most and hypotheses.classes == 1:
        hard = limits.MAX_DENSE_STATES if hypotheses.reversible else limits.MAX_UNSYMMETRIC_STATES
        if missing and most == allowed.dense:
            missing.append("spectral gap")
        else:
            analysis.notes.append(_left_out(["spectral gap"], full, hard))
    elif (gap := full.spectral_gap(temperature)) is not None:
        figures["spectral_gap"] = gap
    elif full.states > 1:
        analysis.notes.append("No spectral gap: at the last temperature, rounding would decide it.")
    if missing:
        analysis.notes.append(_left_out(missing, chain, limits.MAX_DENSE_STATES))
    return analysis


def _note_what_lumping_loses(analysis: Analysis, chain: ExactChain) -> None:
    """The classes may all reach each other while the members of one do not.

    That takes some move that is never made, which only constraints or a user's rule can cause.
    """
    lost, problem = "", chain.problem
    if analysis.figures["irreducible"]:
        lost = " Their spectral gap need not be that of the states, so it is left empty."
        if chain.states < limits.graph_size(problem, True)[0] or limits.table_work(chain.rule, 0):
            del analysis.figures["irreducible"]
            lost += " So is irreducible: the members of a class may be cut off from each other."
    analysis.notes.append(f"The exact analysis runs on classes of states.{lost}")


def _add_equilibrium(
    analysis: Analysis, chain: ExactChain, temperature: float, key: object
) -> None:
    try:
        law, classes = chain.long_run(temperature)
        if classes > 1:
            analysis.notes.append(
                "From this X_0, at the last temperature, the long-run share of time in P* is "
                f"{share(law, chain.pareto):.4g}."
            )
            return
        analysis.figures["p_pareto_stationary"] = float(share(law, chain.pareto))
        analysis.figures["p_pareto_limit"] = _results.get(
            (key, "limit"), lambda: float(share(chain.cold_limit(), chain.pareto))
        )
    except Incompatible as reason:
        missing = "cold limit" if "p_pareto_stationary" in analysis.figures else "equilibrium"
        analysis.notes.append(f"No {missing}: {reason}.")


def _add_hitting_times(analysis: Analysis, chain: ExactChain, temperature: float) -> None:
    to_pareto = chain.hitting_time(chain.pareto, temperature)
    same = (chain.pareto == chain.sigma).all()
    to_sigma = to_pareto if same else chain.hitting_time(chain.sigma, temperature)
    analysis.figures.update(hitting_pareto=to_pareto, hitting_sigma=to_sigma)
    if math.isinf(to_sigma):
        target = "P*" if math.isinf(to_pareto) else "Σ_opt"
        analysis.notes.append(
            f"Held at the last temperature, the mean time to reach {target} is infinite: "
            "the chain may never get there, or takes over 1e308 steps."
        )


def _left_out(names: list[str], chain: ExactChain, limit: int) -> str:
    listed = " or ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
    states = chain.states
    if chain.lumped:
        remedy = "exact=auto; exact=true takes them" if chain.can_eliminate() else "elimination"
        return f"No {listed}: {states:,} classes are too many for {remedy}."
    if states > limit:
        return f"No {listed}: the chain has {states:,} states, and the limit is {limit:,}."
    return (
        f"No {listed}: {states:,} states are too many for exact=auto; exact=true takes {limit:,}."
    )


def _failures(hypotheses: Hypotheses, lumped: bool) -> list[str]:
    """Which of Theorem 1's hypotheses fail, and what that means for the numbers."""
    notes = []
    if hypotheses.classes > 1:
        notes.append(
            "The chain is not irreducible: at the last temperature it has "
            f"{'at least ' * lumped}{hypotheses.classes:,} "
            "sets of states that it cannot leave. Theorem 1 does not apply, there is no one "
            "equilibrium, and where a chain ends depends on X_0."
        )
    elif not hypotheses.irreducible:
        notes.append(
            "The chain is not irreducible: at the last temperature the rule never accepts some "
            "moves, so some states are left for good. Theorem 1 does not apply."
        )
    if not hypotheses.aperiodic:
        notes.append(
            "The chain is not aperiodic: it accepts every move and alternates between two halves "
            "of the states. The law of X_k need not converge, and equilibrium figures are "
            "averages over time."
        )
    if not hypotheses.reversible:
        notes.append(
            "The chain is not reversible: detailed balance fails under this rule. Its equilibrium "
            "is not that of eq. 8, and may keep mass outside P* however cold."
        )
    elif not hypotheses.boltzmann:
        notes.append(
            "On this instance the rule is in detailed balance, but not with the law of eq. 8. "
            "Theorem 1 does not apply, and mass may stay outside P* however cold."
        )
    return notes
