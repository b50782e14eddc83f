"""A k-d tree of mutually nondominated points, searched as an ND-tree is.

Each node has a box round its points, so a dominance query enters only the nodes whose corner can
decide it (Jaszkiewicz and Lust, 2018). Removals leave boxes loose, which costs time but never an
answer; the owner rebuilds the tree now and then.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import int64, local_vector
from mosa_core.model.hooks import M
from mosa_core.model.ties import margin

LEAF = 16
CHILD, COUNT, SLOTS = 0, 1, 2
"""Columns of a node. CHILD is 0 in a leaf; otherwise it and the next node are the children."""
AXIS = COUNT
"""An inner node keeps the objective that it cuts in place of a count."""
LOW, HIGH = 0, 1


class Tree(NamedTuple):
    points: np.ndarray
    """[slot, objective]"""
    exact_up_to: np.ndarray
    tolerance: np.ndarray
    fixed: bool
    """Whether values tie within `tolerance`, and not by the rule of `ties.py`."""
    nodes: np.ndarray
    boxes: np.ndarray
    """[node, LOW or HIGH, objective]"""
    cuts: np.ndarray
    home: np.ndarray
    """The leaf of each slot."""
    stack: np.ndarray


@inlined
def tie_width(tree: Tree, value: float, s: int) -> float:
    """How far another value of objective s may be from this one, and still tie with it."""
    return tree.tolerance[s] if tree.fixed else margin(value, tree.exact_up_to[s])


@inlined
def covers(tree: Tree, a: np.ndarray, b: np.ndarray) -> bool:
    """Whether `a` dominates `b` or ties with it."""
    result = True
    for s in range(M):
        result &= a[s] <= b[s] + tie_width(tree, b[s], s)
    return result


@inlined
def at_most(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether a_s ≤ b_s for every s, with no allowance for ties."""
    result = True
    for s in range(M):
        result &= a[s] <= b[s]
    return result


@compiled
def find_cover(tree: Tree, point: np.ndarray) -> int:
    """The slot of a point that covers `point`, or −1."""
    nodes, stack = tree.nodes, tree.stack
    stack[0], depth, ceiling = 0, int64(1), local_vector(M, point)
    for s in range(M):
        ceiling[s] = point[s] + tie_width(tree, point[s], s)
    while depth:
        depth -= 1
        node = np.uint32(stack[np.uint64(depth)])
        if not at_most(tree.boxes[node, LOW], ceiling):
            continue
        child = nodes[node, CHILD]
        if child:
            # The side that holds the point comes first: its covers are most often close by.
            near = point[np.uint32(nodes[node, AXIS])] >= tree.cuts[node]
            stack[np.uint64(depth)], stack[np.uint64(depth + 1)] = child + 1 - near, child + near
            depth += 2
            continue
        for entry in range(nodes[node, COUNT]):
            slot = np.uint32(nodes[node, SLOTS + entry])
            if at_most(tree.points[slot], ceiling):
                return int64(slot)
    return -1


@compiled
def find_covered(tree: Tree, point: np.ndarray, out: np.ndarray) -> int:
    """Write the slots of the points that `point` covers to `out`, and count them."""
    nodes, stack = tree.nodes, tree.stack
    stack[0], depth, found, floor = 0, 1, 0, local_vector(M, point)
    for s in range(M):
        floor[s] = point[s] - tie_width(tree, point[s], s)
    while depth:
        depth -= 1
        node = stack[depth]
        if not at_most(floor, tree.boxes[node, HIGH]):
            continue
        child = nodes[node, CHILD]
        if child:
            stack[depth], stack[depth + 1] = child, child + 1
            depth += 2
            continue
        for entry in range(nodes[node, COUNT]):
            slot = nodes[node, SLOTS + entry]
            if at_most(floor, tree.points[slot]):
                out[found] = slot
                found += 1
    return found


@inlined
def unlink(tree: Tree, slot: int) -> None:
    """Take a slot out of its leaf."""
    leaf = tree.nodes[tree.home[slot]]
    entry = SLOTS
    while leaf[entry] != slot:
        entry += 1
    leaf[COUNT] -= 1
    leaf[entry] = leaf[SLOTS + leaf[COUNT]]


@inlined
def make_leaf(tree: Tree, node: int) -> None:
    """Make `node` an empty leaf."""
    tree.nodes[node, CHILD] = tree.nodes[node, COUNT] = 0
    for s in range(M):
        tree.boxes[node, LOW, s], tree.boxes[node, HIGH, s] = np.inf, -np.inf


@inlined
def _stretch(tree: Tree, node: int, slot: int) -> None:
    for s in range(M):
        tree.boxes[node, LOW, s] = min(tree.boxes[node, LOW, s], tree.points[slot, s])
        tree.boxes[node, HIGH, s] = max(tree.boxes[node, HIGH, s], tree.points[slot, s])


@inlined
def link(tree: Tree, slot: int, used: int) -> tuple[int, int]:
    """Put a slot into a tree of `used` nodes. Returns the nodes now used, and the slot's depth."""
    nodes, node, depth = tree.nodes, 0, 0
    while nodes[node, CHILD]:
        _stretch(tree, node, slot)
        node = nodes[node, CHILD] + (tree.points[slot, nodes[node, AXIS]] >= tree.cuts[node])
        depth += 1
    _stretch(tree, node, slot)
    nodes[node, SLOTS + nodes[node, COUNT]] = slot
    nodes[node, COUNT] += 1
    tree.home[slot] = node
    if nodes[node, COUNT] == LEAF:
        used = grow(tree, node, used, nodes[node, SLOTS:])
    return used, depth


@compiled
def grow(tree: Tree, root: int, used: int, slots: np.ndarray) -> int:
    """Make `root` a balanced tree of `slots`, which it reorders. Returns the nodes now used."""
    nodes, boxes, stack = tree.nodes, tree.boxes, tree.stack
    stack[0], stack[1], stack[2], depth = root, 0, slots.size, 3
    while depth:
        depth -= 3
        node, first, last = stack[depth], stack[depth + 1], stack[depth + 2]
        make_leaf(tree, int64(node))
        for i in range(first, last):
            _stretch(tree, node, slots[i])
        if last - first <= LEAF // 2:
            nodes[node, COUNT] = last - first
            for i in range(first, last):
                nodes[node, SLOTS + i - first] = slots[i]
                tree.home[slots[i]] = node
            continue
        axis, widest = 0, 0.0
        for s in range(M):
            # Widths are shares of the whole set's, so that no objective's unit matters.
            whole = boxes[0, HIGH, s] - boxes[0, LOW, s]
            width = (boxes[node, HIGH, s] - boxes[node, LOW, s]) / whole
            if width > widest:
                axis, widest = s, width
        middle = (first + last) // 2
        _select(tree.points[:, axis], slots, first, last - 1, middle)
        nodes[node, CHILD], nodes[node, AXIS] = used, axis
        tree.cuts[node] = tree.points[slots[middle], axis]
        stack[depth], stack[depth + 1], stack[depth + 2] = used, first, middle
        stack[depth + 3], stack[depth + 4], stack[depth + 5] = used + 1, middle, last
        depth += 6
        used += 2
    return used


@inlined
def _select(keys: np.ndarray, slots: np.ndarray, low: int, high: int, place: int) -> None:
    """Hoare's selection: `slots[place]` gets the key that it would have if they were sorted."""
    while low < high:
        pivot, i, j = keys[slots[place]], int64(low), int64(high)
        while i <= j:
            while keys[slots[i]] < pivot:
                i += 1
            while keys[slots[j]] > pivot:
                j -= 1
            if i <= j:
                slots[i], slots[j] = slots[j], slots[i]
                i += 1
                j -= 1
        if j < place:
            low = i
        if place < i:
            high = j
