"""What the store knows about cells, instances and jobs: plain data, with no code in it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mosa_core.model.objectives import ObjectiveSpec
from pipeline.folder.imported import ImportRecord
from pipeline.folder.packet import Arrays, Packet

_SPEC = "yardstick"  # format 1's key for an instance's `objective_spec`
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]*")


def checked_name(name: str) -> str:
    """Ids become file names, so one read from a stranger's folder must not lead out of it."""
    if not _NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not an id")
    return name


@dataclass(frozen=True)
class CellRecord:
    """A cell as it was planned."""

    id: str
    position: int
    settings: dict[str, Any]
    release: str
    instance: str | None = None
    instance_label: str | None = None
    family: str | None = None
    """The folder of its batches. The name holds the release, so two releases never share one."""
    chains: int = 0
    refused: str | None = None
    """`skipped` or `failed`, for a cell that did not get past planning."""
    reason: str | None = None
    notes: list[str] = field(default_factory=list)
    """Which other formulas have asked for this same cell."""
    choices: dict[str, str] = field(default_factory=dict)
    """The file that was chosen in each of the user's own config groups."""
    imported: ImportRecord | None = None

    def packet(self) -> Packet:
        # Release 0.1.0 knew none of these fields, and a cell without them stays as it wrote it.
        data = vars(self) | {"imported": self.imported and vars(self.imported)}
        newer = ("notes", "choices", "imported")
        return Packet({k: v for k, v in data.items() if v or k not in newer})

    @classmethod
    def parse(cls, packet: Packet) -> CellRecord:
        data = dict(packet.data)
        imported = data.pop("imported", None)
        record = cls(**data, imported=ImportRecord(**imported) if imported else None)
        for name in (record.id, record.instance, record.family):
            if name is not None:
                checked_name(name)
        return record


@dataclass(frozen=True)
class CellOutcome:
    """What running a cell has shown, apart from its chains."""

    analysis: str | None = None
    """The exact analysis as JSON. A cell that needs none has one that holds only notes."""
    failed: str | None = None
    skipped: str | None = None

    def packet(self) -> Packet:
        return Packet(vars(self))

    @classmethod
    def parse(cls, packet: Packet) -> CellOutcome:
        return cls(**packet.data)


@dataclass(frozen=True)
class InstanceRecord:
    """Enough of an instance to score its chains again without its file."""

    label: str
    size: int
    objective_spec: ObjectiveSpec
    notes: list[str]
    searched: int | None
    """The evaluations that the search for a reference was allowed; None for no bound."""
    reference: Arrays = field(default_factory=dict)
    """The reference known before any chain ran; empty without one."""

    def packet(self) -> Packet:
        data = {k: v for k, v in vars(self).items() if k not in ("reference", "objective_spec")}
        return Packet({**data, _SPEC: self.objective_spec.to_json()}, self.reference)

    @classmethod
    def parse(cls, packet: Packet) -> InstanceRecord:
        data = dict(packet.data)
        spec = ObjectiveSpec.from_json(data.pop(_SPEC))
        points = packet.arrays.get("points")
        if points is not None and points.shape[1:] != (len(spec.names),):
            raise ValueError("its reference is not of this instance")
        return cls(**data, objective_spec=spec, reference=packet.arrays)


@dataclass(frozen=True)
class JobRecord:
    """What the chains of one family have in common."""

    steps: int
    stream: str
    weights: list[float]
    single_chain: bool
    elite_cap: int | None
    temperature_start: float | None
    temperature_end: float | None
    ks: np.ndarray
    temperatures: np.ndarray
    optimal_for: str | None = None
    """The metric for which a search chose the temperatures, if one did."""
    piece_ends: np.ndarray | None = None
    piece_temperatures: np.ndarray | None = None
    """The schedule that it found: the last step of each piece, and c_k there. Any other schedule
    of the paper's chain is sampled here, more evenly than at the checkpoints."""

    def packet(self) -> Packet:
        # Release 0.1.0 knew none of the optional fields.
        newer = ("optimal_for", "piece_ends", "piece_temperatures")
        given = {k: v for k, v in vars(self).items() if v is not None or k not in newer}
        arrays = {k: v for k, v in given.items() if isinstance(v, np.ndarray)}
        return Packet({k: v for k, v in given.items() if k not in arrays}, arrays)

    @classmethod
    def parse(cls, packet: Packet) -> JobRecord:
        return cls(**packet.data, **packet.arrays)  # type: ignore[arg-type]
