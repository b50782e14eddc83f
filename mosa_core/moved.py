"""The module paths and names of release 0.1.0, which keep working although the code has moved.

Programs import them, options name them as `_target_`, and the ids of users' functions hash them.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "mosa_core.algorithm": "mosa_core.runs.search mosa_core.runs.job",
    "mosa_core.algorithms.archive": "mosa_core.algorithms.parts.archive",
    "mosa_core.algorithms.driver": "mosa_core.runs.driver mosa_core.limits",
    "mosa_core.algorithms.front.compass": "mosa_core.algorithms.front.scalarization",
    "mosa_core.algorithms.front.director": "mosa_core.algorithms.front.controller",
    "mosa_core.algorithms.front.items": "mosa_core.algorithms.front.moves.knapsack",
    "mosa_core.algorithms.front.kit": "mosa_core.algorithms.front.moves.move_set",
    "mosa_core.algorithms.front.opaque": "mosa_core.algorithms.front.moves.black_box",
    "mosa_core.algorithms.front.search": "mosa_core.algorithms.front.algorithm",
    "mosa_core.algorithms.front.tours": "mosa_core.algorithms.front.moves.tours",
    "mosa_core.algorithms.front.variations": "mosa_core.spaces.variations",
    "mosa_core.algorithms.lattice": "mosa_core.algorithms.parts.lattice",
    "mosa_core.algorithms.members": "mosa_core.algorithms.parts.members mosa_core.model.running",
    "mosa_core.algorithms.scheduled": "mosa_core.algorithms.parts.scheduled",
    "mosa_core.calibration": "mosa_core.model.calibration",
    "mosa_core.chain": "mosa_core.algorithms.saa",
    "mosa_core.chain.cold": "mosa_core.algorithms.saa.cold",
    "mosa_core.chain.draws": "mosa_core.algorithms.saa.draws",
    "mosa_core.chain.drive": "mosa_core.algorithms.saa.kernel",
    "mosa_core.chain.saa": "mosa_core.algorithms.saa.algorithm",
    "mosa_core.chain.state": "mosa_core.algorithms.saa.state mosa_core.model.running",
    "mosa_core.chain.walk": "mosa_core.algorithms.saa.walk",
    "mosa_core.compiled": "mosa_core.jit.compiled mosa_core.jit.clock",
    "mosa_core.energy": "mosa_core.model.energy",
    "mosa_core.enumeration": "mosa_core.scoring.enumeration",
    "mosa_core.formats.distances": "mosa_core.problems.distances",
    "mosa_core.hooks": "mosa_core.model.hooks",
    "mosa_core.indicators": "mosa_core.scoring.indicators",
    "mosa_core.intrinsics": "mosa_core.jit.intrinsics",
    "mosa_core.job": "mosa_core.runs.job",
    "mosa_core.metrics": "mosa_core.scoring.scores",
    "mosa_core.problem": "mosa_core.model.problem mosa_core.model.running",
    "mosa_core.recorder": "mosa_core.runs.recorder",
    "mosa_core.records": "mosa_core.runs.records",
    "mosa_core.reference": "mosa_core.scoring.reference",
    "mosa_core.rules": "mosa_core.model.rules",
    "mosa_core.run": "mosa_core.runs.run",
    "mosa_core.schedules": "mosa_core.model.schedules mosa_core.exact.hajek",
    "mosa_core.snapshot": "mosa_core.jit.snapshot",
    "mosa_core.states": "mosa_core.exact.states",
    "mosa_core.streams": "mosa_core.jit.streams",
    "mosa_core.yardstick": "mosa_core.model.objectives",
    "pipeline.aggregate.batches": "pipeline.folder.batches",
    "pipeline.aggregate.references": "pipeline.folder.references",
    "pipeline.folder.standing": "pipeline.folder.status",
    "pipeline.folder.stored": "pipeline.folder.study",
    "pipeline.plan.model": "pipeline.folder.plan",
    "pipeline.report.alerts": "pipeline.report.sections.alerts",
    "pipeline.report.attainment": "pipeline.report.sections.attainment",
    "pipeline.report.claims": "pipeline.report.sections.claims",
    "pipeline.report.claims.cold": "pipeline.report.sections.claims.cold",
    "pipeline.report.claims.cooling": "pipeline.report.sections.claims.cooling",
    "pipeline.report.claims.elite": "pipeline.report.sections.claims.elite",
    "pipeline.report.claims.equilibrium": "pipeline.report.sections.claims.equilibrium",
    "pipeline.report.claims.evidence": "pipeline.report.sections.claims.evidence",
    "pipeline.report.claims.growth": "pipeline.report.sections.claims.growth",
    "pipeline.report.claims.speed": "pipeline.report.sections.claims.speed",
    "pipeline.report.comparisons": "pipeline.compare.comparisons",
    "pipeline.report.convergence": "pipeline.report.sections.convergence",
    "pipeline.report.drawing": "pipeline.report.render.drawing",
    "pipeline.report.entries": "pipeline.report.render.entries",
    "pipeline.report.evidence": "pipeline.report.sections.evidence",
    "pipeline.report.files": "pipeline.report.render.files",
    "pipeline.report.findings": "pipeline.report.sections.findings",
    "pipeline.report.fronts": "pipeline.report.sections.fronts",
    "pipeline.report.grid": "pipeline.compare.results",
    "pipeline.report.measures": "pipeline.compare.metrics",
    "pipeline.report.options": "pipeline.compare.options",
    "pipeline.report.overview": "pipeline.report.sections.overview",
    "pipeline.report.packing": "pipeline.report.render.packing",
    "pipeline.report.page": "pipeline.report.render.page",
    "pipeline.report.statistics": "pipeline.compare.statistics",
    "pipeline.report.tables": "pipeline.report.sections.tables",
    "pipeline.report.targets": "pipeline.report.sections.targets",
    "pipeline.report.typesetting": "pipeline.report.render.typesetting",
    "pipeline.report.wording": "pipeline.wording",
    "pipeline.run": "pipeline.session.session pipeline.session.forecast pipeline.display.status",
    "pipeline.run.agenda": "pipeline.compute.scheduler",
    "pipeline.run.backlog": "pipeline.compute.backlog",
    "pipeline.run.costs": "pipeline.compute.costs",
    "pipeline.run.dispatch": "pipeline.compute.dispatch",
    "pipeline.run.driver": "pipeline.session.session",
    "pipeline.run.executors": "pipeline.compute.executors pipeline.compute.ray.executor",
    "pipeline.run.forecast": "pipeline.session.forecast",
    "pipeline.run.intake": "pipeline.compute.intake",
    "pipeline.run.pieces": "pipeline.compute.pieces",
    "pipeline.run.queue": "pipeline.compute.queue",
    "pipeline.run.ray_job": "pipeline.compute.ray.job",
    "pipeline.run.ray_session": "pipeline.compute.ray.cluster",
    "pipeline.run.shipping": "pipeline.compute.ray.shipping",
    "pipeline.run.signals": "pipeline.compute.signals",
    "pipeline.run.stages": "pipeline.session.stages",
    "pipeline.run.task": "pipeline.compute.task",
    "pipeline.tracking.address": "pipeline.folder.address",
    "pipeline.tracking.entries": "pipeline.tracking.runs",
    "pipeline.tracking.ledger": "pipeline.tracking.index",
}
"""Each released module, and the modules that now hold its contents."""

RENAMED = {
    "mosa_core.algorithms.front.kit": {
        "Kit": "MoveSet",
        "Functions": "MoveFunctions",
        "aim": "set_weights",
        "leap": "construct",
        "sketch": "apply_to_copy",
        "praise": "reward",
    },
    "mosa_core.records": {"Front": "Nondominated"},
    "mosa_core.reference": {"settle": "final_reference"},
    "mosa_core.yardstick": {"Yardstick": "ObjectiveSpec", "Measured": "HasObjectives"},
}
"""For a released module, today's name of each thing that had another."""


class _Finder:
    """Imports a released path as a module that looks each name up in its new home."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        is_package = any(other.startswith(f"{name}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in MOVED[module.__name__].split()]
        names: dict[str, Any] = {}
        for home in reversed(homes):
            names |= {k: v for k, v in vars(home).items() if not k.startswith("__")}
        names |= {old: names[new] for old, new in RENAMED.get(module.__name__, {}).items()}
        vars(module).update(names)
        if hasattr(homes[0], "__all__"):
            vars(module)["__all__"] = homes[0].__all__


def keep_released_paths() -> None:
    """Let Python import the paths in `MOVED`."""
    # It goes first, since an old checkout's leftover folder would import as an empty package.
    sys.meta_path.insert(0, _Finder())


def released_name(module: str, name: str) -> tuple[str, str]:
    """The module and the name that a class or function had in release 0.1.0."""
    # A module that was split is listed first with its own successor, and then with others.
    for places in (slice(1), slice(1, None)):
        for old, homes in MOVED.items():
            if module in homes.split()[places]:
                former = {new: name for name, new in RENAMED.get(old, {}).items()}
                return old, former.get(name, name)
    return module, name
