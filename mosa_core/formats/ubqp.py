"""MOCObench's multiobjective unconstrained binary quadratic programs (MUBQP)."""

from mosa_core import limits
from mosa_core.formats.mocobench import Mocobench
from mosa_core.formats.text import Text
from mosa_core.problems.ubqp import Ubqp

FORMATS = "MOCObench's MUBQP"


def read(text: Text) -> tuple[Ubqp, None]:
    file = Mocobench(text, "MUBQP", "density", limits.MAX_MATRIX_SIZE)
    n, m = file.size, file.objectives
    with text.blame(file.line):
        limits.check_numbers("this instance", m * n * n)
    stream = file.section("matrices")
    entries = stream.rows(n * n, m, "the matrices")
    stream.finish("the matrices")
    with text.blame():
        # Row j·n + i holds Q[i, j] of each objective.
        return Ubqp(entries.reshape(n, n, m).transpose(2, 1, 0)), None
