"""MOCObench's NK landscapes with correlated objectives (rMNK)."""

import numpy as np

from mosa_core import limits
from mosa_core.formats.mocobench import Mocobench
from mosa_core.formats.text import Text
from mosa_core.problems.nk import NkLandscape

FORMATS = "MOCObench's rMNK"


def read(text: Text) -> tuple[NkLandscape, None]:
    file = Mocobench(text, "rMNK", "k", limits.MAX_SIZE)
    n, m = file.size, file.objectives
    width = file.count("k", file.last, min(n - 1, 30), low=0) + 1
    with text.blame(file.line):
        limits.check_numbers("this instance", m * n * 2**width, besides=2 * m * n * width)

    stream = file.section("links", until="tables")
    links = stream.rows(n * width, m, "the links")
    stream.require(np.isin(links, np.arange(n)), f"a link must be a bit from 0 to {n - 1}")
    stream.finish("the links")
    stream = file.section("tables")
    tables = stream.rows(n * 2**width, m, "the tables")
    stream.finish("the tables")
    with text.blame():
        return NkLandscape(
            links.T.reshape(m, n, width).astype(np.int64), tables.T.reshape(m, n, 2**width)
        ), None
