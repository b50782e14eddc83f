"""What each cell's algorithm can do, kept so that the report needs none of its code."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeline.folder.atomic import write_if_changed
from pipeline.folder.packet import Packet, encode
from pipeline.folder.plan import Cell
from pipeline.folder.store import FolderStore
from pipeline.wording import present

if TYPE_CHECKING:
    from mosa_core.runs.job import Algorithm


class Traits(NamedTuple):
    """Each is a column of the summary."""

    stretches: bool
    """Whether the first k steps may differ with `steps`, as when cooling stretches to fit."""
    has_exact_law: bool
    """Whether the algorithm is the paper's chain, whose law can be computed on a small problem."""


def traits_of(cell: Cell) -> Traits:
    return Traits(*cell.traits) if cell.traits else algorithm_traits(cell.algorithm)


def algorithm_traits(algorithm: "Algorithm") -> Traits:
    return Traits(bool(algorithm.depends_on_steps()), algorithm.markov_chain() is not None)


def read_traits(store: FolderStore) -> dict[str, Traits]:
    """By cell id. A cell that release 0.1.0 planned has none."""

    def parse(packet: Packet) -> dict[str, Traits]:
        return {cell: Traits(*values) for cell, values in packet.data.items()}

    return store.load(store.path("traits"), parse) or {}


def save_traits(store: FolderStore, cells: Iterable[Cell]) -> None:
    traits = read_traits(store) | {cell.id: traits_of(cell) for cell in cells}
    write_if_changed(store.path("traits"), encode(Packet(traits)))


def traits_in(row: Mapping[str, Any]) -> Traits:
    """The traits in a row of the summary. Where it has none, release 0.1.0's options give them."""
    if all(present(row.get(name)) for name in Traits._fields):
        return Traits(*(bool(row[name]) for name in Traits._fields))
    is_saa, schedule = row.get("algorithm", "saa") == "saa", row.get("schedule")
    by_ratio = schedule == "geometric" and present(row.get("schedule.alpha"))
    fixed = by_ratio or schedule in ("constant", "logarithmic", "hajek")
    return Traits(stretches=not (is_saa and fixed), has_exact_law=is_saa)
