"""A file of a format that is not read is refused with the list of those that are."""

import pytest

from mosa_core.errors import InputError
from mosa_core.formats import OPTIONS, read_front, read_problem
from mosa_core.formats.runs import Request, read_runs
from mosa_core.problems import lotz

FOREIGN = {
    "json": '{"capacity": 8,\n "items": [[9, 2], [14, 6]]}\n',
    "xml": "<instance>\n<size>3</size>\n</instance>\n",
    "numbers": "4\n1 9 2\n2 14 6\n3 5 3\n4 1 1\n80\n",
}
LISTED = {
    "knapsack": "Pisinger",
    "maxcut": "Gset",
    "nk": "rMNK",
    "qap": "QAPLIB",
    "table": "workbook",
    "tsp": "TSPLIB",
    "ubqp": "MUBQP",
}


@pytest.mark.parametrize("name", FOREIGN)
@pytest.mark.parametrize("kind", OPTIONS)
def test_an_instance_of_another_format(saved, kind, name):
    with pytest.raises(InputError, match=rf"input\.txt, line .* are read: .*{LISTED[kind]}"):
        read_problem(kind, saved(FOREIGN[name]))


@pytest.mark.parametrize("name", FOREIGN)
def test_a_front_or_runs_of_another_format(saved, name):
    path, problem = saved(FOREIGN[name]), lotz.build(4)
    with pytest.raises(InputError, match=r"These formats are read: .*a TSPLIB tour"):
        read_front(path, problem)
    with pytest.raises(InputError, match=r"These formats are read: .*IOHprofiler"):
        read_runs(path, Request(problem))


def test_a_fault_in_a_known_format_lists_none(saved):
    with pytest.raises(InputError, match=r"'n/a' in column 'b' is not a number$"):
        read_problem("table", saved("a,b\n1,2\n3,n/a\n4,5\n"))
