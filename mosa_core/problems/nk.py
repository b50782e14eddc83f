"""NK landscapes (Kauffman, 1993), one for each objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import Incompatible, InputError
from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.limits import MAX_OBJECTIVES, whole
from mosa_core.model.hooks import M
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.model.ties import rounded_change, rounded_sum
from mosa_core.problems.arrays import finite, generator, has_both_signs, integral
from mosa_core.spaces import Bits

MAX_K = 20


class Sites(NamedTuple):
    links: np.ndarray
    costs: np.ndarray
    """The tables, negated."""
    first: np.ndarray
    """Entries `first[i * M + s]` up to the next are the sites of objective s that read bit i,
    in rising order."""
    sites: np.ndarray
    masks: np.ndarray
    """The bits of that site's table index that flip with bit i."""


@inlined
def _index(data: Sites, x: np.ndarray, s: int, site: int) -> int:
    index = 0
    for j in range(data.links.shape[2]):
        index |= x[data.links[s, site, j]] << j
    return index


@inlined
def evaluate(data: Sites, x: np.ndarray, f: np.ndarray) -> bool:
    for s in range(M):
        total = terms = 0.0
        for site in range(x.size):
            term = data.costs[s, site, _index(data, x, s, site)]
            total, terms = total + term, terms + abs(term)
        f[s] = rounded_sum(total, terms) / x.size
    return True


@inlined
def prepare(data: Sites, x: np.ndarray, memo: np.ndarray) -> None:
    """`memo` holds each site's index into its table."""
    for s in range(M):
        for site in range(x.size):
            memo[s, site] = _index(data, x, s, site)


@inlined
def change(data: Sites, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    for s in range(M):
        total = terms = 0.0
        for entry in range(data.first[move * M + s], data.first[move * M + s + 1]):
            site = data.sites[entry]
            index = memo[s, site]
            new, old = data.costs[s, site, index ^ data.masks[entry]], data.costs[s, site, index]
            total, terms = total + (new - old), terms + abs(new) + abs(old)
        delta[s] = rounded_change(total, terms) / x.size
    return True


@inlined
def swap(
    data: Sites, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    """Merges the two bits' lists of sites, since a site that reads both must count once."""
    for s in range(M):
        a, a_end = int64(data.first[one * M + s]), int64(data.first[one * M + s + 1])
        b, b_end = int64(data.first[zero * M + s]), int64(data.first[zero * M + s + 1])
        total = terms = 0.0
        while a < a_end or b < b_end:
            next_a = int64(data.sites[a]) if a < a_end else x.size
            next_b = int64(data.sites[b]) if b < b_end else x.size
            site, mask = min(next_a, next_b), 0
            if next_a == site:
                mask, a = mask | data.masks[a], a + 1
            if next_b == site:
                mask, b = mask | data.masks[b], b + 1
            index = memo[s, site]
            new, old = data.costs[s, site, index ^ mask], data.costs[s, site, index]
            total, terms = total + (new - old), terms + abs(new) + abs(old)
        delta[s] = rounded_change(total, terms) / x.size
    return True


@inlined
def update(data: Sites, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    for s in range(M):
        for entry in range(data.first[move * M + s], data.first[move * M + s + 1]):
            memo[s, data.sites[entry]] ^= data.masks[entry]


class NkLandscape(Problem):
    """Maximise the mean over sites i of `tables[s, i, Σ_j x[links[s, i, j]] · 2^j]`."""

    name = "nk"
    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    constrained = False

    def __init__(self, links: ArrayLike, tables: ArrayLike) -> None:
        bits = finite("links", links, 3)
        self.tables = finite("tables", tables, 3)
        m, n, width = bits.shape
        whole("k", width - 1, 0, MAX_K)
        if not all(integral(bits)) or bits.min() < 0 or bits.max() >= n:
            raise InputError(f"links must be bit numbers from 0 to {n - 1}")
        if self.tables.shape != (m, n, 2**width):
            raise InputError(f"tables must have shape {(m, n, 2**width)}, not {self.tables.shape}")
        self.links = bits.astype(np.uint32)
        magnitude = np.abs(self.tables).max(axis=2).mean(axis=1)
        super().__init__(Bits(n), magnitude, integer=False, maximize=True)

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.tables)

    def numbers(self) -> Sequence[Any]:
        return self.links, self.tables

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return -self.tables.max(axis=2).mean(axis=1), -self.tables.min(axis=2).mean(axis=1)

    def pack(self) -> Sites:
        m, n, _ = self.links.shape
        s, site, j = np.indices(self.links.shape).reshape(3, -1)
        reader = (self.links.ravel().astype(np.int64) * m + s) * n + site
        readers, entry = np.unique(reader, return_inverse=True)
        masks = np.bincount(entry, weights=2.0**j).astype(np.uint32)
        first = np.searchsorted(readers // n, np.arange(n * m + 1)).astype(np.uint32)
        return Sites(self.links.copy(), -self.tables, first, (readers % n).astype(np.uint32), masks)

    def new_memo(self) -> np.ndarray:
        return np.zeros((self.objectives, self.size), dtype=np.uint32)


def build(size: int = 16, objectives: int = 2, instance: int = 0, k: int = 2) -> NkLandscape:
    """Each site reads itself and k others, the same for all objectives; entries are uniform."""
    size, k = Bits(size).size, whole("k", k, 0, MAX_K)
    if k >= size:
        raise Incompatible(f"nk needs k < size, not k {k} with size {size}")
    for_links = 2 * (k + 1) * size * whole("objectives", objectives, 1, MAX_OBJECTIVES)
    random = generator("nk", instance, objectives, size * 2 ** (k + 1), besides=for_links)
    links = np.arange(size)[:, np.newaxis]
    for taken in range(1, k + 1):
        other = random.randint(0, size - taken, size)
        for used in np.sort(links, axis=1).T:
            other += other >= used
        links = np.column_stack([links, other])
    tables = random.random_sample((objectives, size, 2 ** (k + 1)))
    return NkLandscape(np.broadcast_to(links, (objectives, *links.shape)), tables)
