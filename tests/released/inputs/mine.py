import math

from mosa_core import Bits, FunctionProblem, Grid, Permutation


def problem(size=9):
    return FunctionProblem(
        Bits(size),
        lambda x: (x.sum() + 3 * x[0] * x[1], x[::2].sum() - x[1]),
        maximize=(False, True),
        feasible=lambda x: x.sum() < size - 1,
    )


def order(move="swap"):
    return FunctionProblem(
        Permutation(6, move), lambda x: (3 * x[0] + x[2] * x[5], x[1] * x[3] - 2 * x[0])
    )


def box():
    return FunctionProblem(
        Grid([(0.0, 1.0, 11), (-2, 3)]),
        lambda x: (x[0] + x[1], 2 * x[1] - x[0]),
        change=lambda x, i, value: (value - x[i], (3 * i - 1) * (value - x[i])),
    )


def rule(d, c):
    return math.exp(-2 * max(d.sum(), 0.0) / c)


def schedule(k, steps):
    return 200 / math.sqrt(k)
