"""Each statistical check here rejects at 1e-6."""

import numpy as np
import pytest
from scipy import stats

from mosa_core.algorithms.saa.draws import draw_block
from mosa_core.algorithms.saa.state import BLOCK, Chain
from mosa_core.jit.compiled import compiled
from mosa_core.jit.streams import chain_keys, key_of, word


@compiled
def words(keys, out):
    for i in range(out.size):
        out[i] = word(key_of(keys, 0), i)


def words_of(chain, count=200_000):
    out = np.empty(count, dtype=np.uint64)
    words(chain_keys("test", chain), out)
    return out


def drawn(moves, blocks):
    chain = Chain(*[np.zeros(BLOCK, dtype=np.uint32) for _ in Chain._fields])
    chain = chain._replace(words=np.zeros((2, BLOCK // 2 + 1), dtype=np.uint64))
    key = tuple(chain_keys("test", 0)[0])
    for block in range(blocks):
        draw_block(key, 1 + block * BLOCK, BLOCK, moves, chain)
        yield np.stack([chain.moves, chain.buckets])


def test_chains_share_no_word():
    pooled = np.concatenate([words_of(chain) for chain in range(4)])
    assert len(np.unique(pooled)) == len(pooled)


def test_neighbouring_chains_and_steps_are_independent():
    a, b = (words_of(chain) >> np.uint64(60) for chain in (0, 1))
    for first, second in ((a, b), (a[::2], a[1::2])):
        assert stats.chisquare(np.bincount((first * 16 + second).astype(int))).pvalue > 1e-6


def test_a_steps_move_and_threshold_are_independent_and_uniform():
    moves, bounds = np.hstack(list(drawn(7, 400)))
    assert stats.chisquare(np.bincount(moves * 1024 + bounds, minlength=7 * 1024)).pvalue > 1e-6


@pytest.mark.slow
def test_moves_from_few_bits_are_made_uniform_by_redraws():
    # Of the 2^22 values left for a move, some moves of this neighbourhood would get 513, not 512.
    moves = 8184
    favoured = np.bincount(np.arange(2**22) * moves >> 22) > 2**22 // moves
    seen = sum(int(favoured[block[0]].sum()) for block in drawn(moves, 200_000))
    assert stats.binomtest(seen, 200_000 * BLOCK, favoured.mean()).pvalue > 1e-6


def test_moves_stay_uniform_in_a_huge_neighbourhood():
    # Scaling 32 bits to 3 · 2^30 moves without rejection would favour every third move twofold.
    moves, _ = np.hstack(list(drawn(3 * 2**30, 20)))
    assert stats.chisquare(np.bincount(moves % 3)).pvalue > 1e-6
