"""A block of steps' random numbers, drawn together so that the generator runs in vectors."""

import numpy as np

from mosa_core.algorithms.saa.state import Chain
from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.jit.streams import Key, below, branch, word
from mosa_core.limits import MAX_MOVES

BITS = 10
"""The leading bits of u that are drawn with the move."""
BUCKETS = 2**BITS

SHARED = 2**13
"""The most moves that are drawn from the 22 bits beside those of u."""


@inlined
def draw_block(key: Key, first: int, count: int, moves: int, chain: Chain) -> None:
    """The moves of `count` steps from `first` on, and the leading bits of each u.

    A step's half of a word holds both, unless the neighbourhood is too large for the bits left.
    """
    shared, odd = moves <= SHARED, first & 1
    for source in range(1 if shared else 2):
        for t in range((odd + count + 1) >> 1):
            chain.words[source, t] = word(key, 2 * ((first >> 1) + t) + source)
    for_u = chain.words[0].view(np.uint32)[odd:]
    for_move = chain.words[1 - shared].view(np.uint32)[odd:]

    # Lemire's method: scale the bits to Θ, and draw again for the few that would favour some moves.
    theta, spent = np.uint64(np.uint32(min(moves, MAX_MOVES))), np.uint32(BITS if shared else 0)
    mask = np.uint32(0xFFFFFFFF << spent)
    unfair = np.uint32(np.uint64(2**32 >> spent) % theta << spent)
    any_unfair: bool | np.bool_ = False
    for t in range(count):
        chain.moves[t] = np.uint64(np.uint32(for_move[t] & mask)) * theta >> np.uint64(32)
        chain.buckets[t] = for_u[t] & (BUCKETS - 1)
        any_unfair |= np.uint32((for_move[t] & mask) * theta) < unfair
    if rarely(any_unfair | (moves > MAX_MOVES)):
        for t in range(count):
            if moves > MAX_MOVES or np.uint32((for_move[t] & mask) * theta) < unfair:
                chain.moves[t] = below(branch(key, -first - t), np.int64(0), moves)
