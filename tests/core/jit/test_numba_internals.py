"""A tuple that goes by its address still behaves as a value, and remembered types stay right."""

import operator
from collections import namedtuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.extending import overload

from mosa_core.jit import compiled as compiled_module
from mosa_core.jit.compiled import allocating, compiled, inlined
from mosa_core.jit.intrinsics import BUILTINS

# A tuple goes by address if it is defined in the core.
Part = namedtuple("Part", "values scale on", module="mosa_core.made_up")
Whole = namedtuple("Whole", "first second count", module="mosa_core.made_up")
Foreign = namedtuple("Foreign", "values scale on")

WHOLE = Whole(Part(np.array([1, 2]), 0.5, True), Part(np.array([10, 20]), 3.0, False), 5)


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    """Machine code from the cache could not be inspected, and these tuples cannot be pickled."""
    monkeypatch.setattr(compiled_module, "cache_on_disk", lambda dispatcher: None)


@compiled
def _weigh(part):
    return part.values[1] * part.scale + part.on


@inlined
def _halved(part):
    return Part(part.values, part.scale / 2, not part.on)


def _by_name(whole):
    first, values, second, count = whole.first, whole.first.values, whole[-2], whole.count + 1
    one, other, _ = whole
    return _weigh(first) + values[0] + count * _weigh(second) + _weigh(one) - 7 * _weigh(other)


def _in_turns(whole):
    one, other, total = whole.first, whole.second, 0.0
    for _ in range(whole.count):
        before = one
        one, other = _halved(other), one
        total = 2 * total + _weigh(before) + 3 * _weigh(one)
    return total


def _replacing_its_argument(whole):
    part = whole.first
    if whole.count > 2:
        whole = Whole(whole.second, part, 0)
    return _weigh(whole.first) - _weigh(part)


@pytest.mark.parametrize(
    ("kind", "function"),
    [
        (compiled, _by_name),
        (compiled, _in_turns),
        (compiled, _replacing_its_argument),
        (allocating, _by_name),
        (allocating, _replacing_its_argument),
    ],
)
def test_a_kernel_gives_what_python_gives(kind, function, monkeypatch):
    found = kind(function)(WHOLE)
    for name in ("_weigh", "_halved"):
        monkeypatch.setitem(globals(), name, globals()[name].__wrapped__)
    assert found == function(WHOLE)


def test_naming_a_member_copies_no_tuple(monkeypatch):
    def refuse(builder, value, *arguments, **options):
        assert "double, i1}" not in str(value.type), "a Part is copied"
        return copy(builder, value, *arguments, **options)

    copy = numba.core.cgutils.alloca_once_value
    monkeypatch.setattr(numba.core.cgutils, "alloca_once_value", refuse)
    monkeypatch.setattr(compiled_module, "_dispatchers", {})
    compiled(_by_name)(WHOLE)
    with pytest.raises(AssertionError, match="a Part is copied"):
        compiled(_in_turns)(WHOLE)


@numba.njit
def _scale_of(part):
    return part.scale


@pytest.mark.parametrize("kind", [Part, Foreign])
def test_a_function_of_plain_numba_takes_the_same_tuples(kind):
    part = kind(*WHOLE.second)
    assert _scale_of(part) == 3.0
    assert compiled(lambda pair: _scale_of(pair[1]) + pair[0])((1, part)) == 4.0


@numba.njit
def _apply(function, a, b):
    return function(a, b)


@pytest.mark.parametrize("kind", [compiled, allocating])
def test_an_operator_can_be_called_by_name_and_passed_on(kind):
    assert kind(lambda x: _apply(operator.mul, operator.add(x, 1), 3))(4) == 15


def test_an_operator_that_was_refused_can_be_overloaded_later():
    with pytest.raises(TypingError, match="No implementation"):
        compiled(lambda part: part - 1)(WHOLE.first)

    @overload(operator.sub)
    def _(part, number):
        if getattr(part, "instance_class", None) is Part:
            return lambda part, number: part.scale - number

    assert compiled(lambda part: 2 * (part - 1))(WHOLE.first) == -1


def _shuffle(cube, line, i, j, k):
    cube[i, j, k] += cube[-1, 0, np.uint8(2)] + line[k]
    line[-1] = cube[i][j, k] > 3
    line[np.uint64(1)] = 2.75
    cube[0, 1] = line[i]


@pytest.mark.parametrize("order", ["C", "F"])
def test_entries_are_read_and_written_as_numpy_does(order):
    kernel = compiled(_shuffle)
    for place in [(1, 2, 3), (-2, -1, -4), (0, -3, 0)]:
        cube, line = np.arange(24.0).reshape(2, 3, 4).copy(order), np.arange(5, dtype=np.int16)
        expected = cube.copy(), line.copy()
        _shuffle(*expected, *place)
        kernel(cube, line, *place)
        assert (cube.tolist(), line.tolist()) == (expected[0].tolist(), expected[1].tolist())


def test_the_kernels_min_and_max_are_pythons(monkeypatch):
    def extremes(a, b, c):
        return least(a, b), most(a, b, c), least((b, c)), most(2, a)  # noqa: F821

    monkeypatch.setitem(globals(), "least", BUILTINS["min"])
    monkeypatch.setitem(globals(), "most", BUILTINS["max"])
    kernel = compiled(extremes)
    for a, b, c in [(1, 2.5, -1.0), (3, np.nan, 7.0), (-4, -9.0, np.nan)]:
        np.testing.assert_equal(kernel(a, b, c), (min(a, b), max(a, b, c), min(b, c), max(2, a)))
