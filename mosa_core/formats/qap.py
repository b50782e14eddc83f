"""Quadratic assignment: Knowles and Corne's mQAP files, QAPLIB files, or a sheet a matrix."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.detect import sign
from mosa_core.formats.matrix import Matrix, read_matrix, stacked
from mosa_core.formats.stream import Stream, first_numbers
from mosa_core.formats.text import Text, guessing
from mosa_core.problems.qap import Qap

FORMATS = "mQAP; QAPLIB; a list of square matrices, with the distances first"


def read(texts: list[Text]) -> tuple[Qap, None]:
    for text in texts:
        if (start := sign(text, "mQAP")) is not None and len(texts) > 1:
            raise text.error("an mQAP file holds every objective: give it alone")
    if start is not None:
        matrices = _mqap(texts[0], start)
    elif len(texts) == 1 or all(map(_is_qaplib, texts)):
        matrices = _joined(texts)
    else:
        with guessing():
            each = [read_matrix(text, len(texts)) for text in texts]
        matrices = stacked(each)
    with texts[0].blame():
        return Qap(matrices[0], matrices[1:]), None


def _matrices(text: Text, size: str, count: int, start: int) -> np.ndarray:
    """The `count` matrices that follow the header, which is the line at `start`."""
    head = next(text.lines(start))
    n = text.count("the number of facilities", size, 2, limits.MAX_MATRIX_SIZE, head.number)
    with text.blame(head.number):
        limits.check_numbers("this instance", count * n * n)
    stream, what = Stream(text, head.end), f"the {count} matrices of {n} × {n}"
    matrices = stream.matrices(count, n, what)
    stream.finish(what)
    return matrices


def _mqap(text: Text, start: int) -> np.ndarray:
    head = next(text.lines(start))
    sizes = re.match(r"(?i)facilities[\s:=,;]+(\d+)[\s,;]+objectives[\s:=,;]+(\d+)", head.content)
    if not sizes:
        raise text.error("expected 'facilities = N objectives = M'", head.number)
    flows = text.count("the number of objectives", sizes[2], 1, limits.MAX_OBJECTIVES, head.number)
    return _matrices(text, sizes[1], flows + 1, start)


def _is_qaplib(text: Text) -> bool:
    """Its first number is a size, where a matrix would have the 0 of its diagonal."""
    try:
        line, fields = first_numbers(text)
        size = float(fields[0])
        return len(fields) <= 3 and size >= 2 and Stream(text, line.end).left > size * size
    except ValueError:
        return False


def _qaplib(text: Text) -> np.ndarray:
    """n, A and B, for the cost Σ A[i, j] · B[p(i), p(j)]."""
    line, fields = first_numbers(text)
    if len(fields) > 3:
        raise text.error(
            "expected 'facilities = N objectives = M' (mQAP) or the size (QAPLIB); matrices in "
            "sheets of their own are given as problem.file=[distances,flows,...]",
            line.number,
        )
    if len(fields) > 1:
        text.note("what follows the size, usually the optimum, is left out", line.number)
    return _matrices(text, fields[0], 2, line.start)


def _joined(texts: list[Text]) -> np.ndarray:
    """The matrix that all the files share, then the other matrix of each."""
    with guessing():
        pairs = [_qaplib(text) for text in texts]
    first, second = (
        stacked([Matrix(text, pair[side]) for text, pair in zip(texts, pairs, strict=True)])
        for side in (0, 1)
    )
    if (second == second[0]).all():
        return np.concatenate([second[:1], first])
    if (first == first[0]).all():
        texts[0].note("the files share their first matrix, which is taken as the distances")
        return np.concatenate([first[:1], second])
    names = ", ".join(str(text.path) for text in texts)
    raise InputError(f"{names}: to be objectives of one problem, they must share a matrix")
