"""Files of known designs."""

import pytest
from openpyxl import Workbook

from mosa_core import Choice, FunctionProblem, InputError, Integer, Real, Variables
from mosa_core.formats import designs
from mosa_core.formats.text import Text
from mosa_core.problems.lotz import Lotz
from mosa_core.problems.table import Table

SPACE = Variables(
    metal=Choice(["mild steel", "-alu"]),
    bolts=Integer(2, 9),
    wall=Real(0.5, 12),
    on=Choice([False, True]),
)
PROBLEM = FunctionProblem(SPACE, lambda x: (x.wall, x.bolts), names=["wall", "n"], compile=False)
KNOWN = [("mild steel", 2, 1.75, True), ("-alu", 9, 12, False)]
STATES = [SPACE.encode(each).tolist() for each in KNOWN]
HEADER = "metal,bolts,wall,on\n"


def read(path, problem=PROBLEM):
    return designs.read(Text(path), problem).tolist()


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "mild steel,2,1.75,True\n-alu,9,12,False",
        "Our designs\r\n\r\nON;Wall ;Bolts;Metal;note\r\n"
        "TRUE;1,75;2;mild steel;old\r\n0;12;9;'-alu\r\n",
        "metal\tbolts\twall\ton\n\t\t(mm)\nmild steel\t2.0\t1.75\t1\n-alu\t9.0\t1.2E1\t0\n",
        ",wall,n,metal,bolts,x.wall,on\n0,7,7,mild steel,2,1.75,True\n1,7,7,-alu,9,12,False\n",
        "solution\nmetal=mild steel bolts=2 wall=1.75 on=True\nmetal=-alu bolts=9 wall=12 on=False",
    ],
)
def test_designs_are_read_however_they_were_saved(saved, content):
    assert read(saved(content)) == STATES


def test_a_workbook_is_read(tmp_path):
    book = Workbook()
    for row in (list(SPACE.parts), *KNOWN):
        book.active.append(row)
    book.save(tmp_path / "known.xlsx")
    assert read(tmp_path / "known.xlsx") == STATES


def test_a_front_without_names_gives_its_solutions(saved):
    assert read(saved("f1;f2;solution\n1;2;1 0 0\n3;0;1 1 1\n"), Lotz(3)) == [[1, 0, 0], [1, 1, 1]]


def test_labels_need_no_number_beside_them_and_must_name_one_row(saved):
    table = Table([(1, 3), (2, 2), (3, 1)], labels=["A", "B", "A"], label_name="plan")
    assert read(saved("plan\nB\n"), table) == [[1]]
    assert read(saved("f1,f2,solution,plan\n3,1,2,A\n"), table) == [[2]]
    with pytest.raises(InputError, match="line 2: plan: A is the label of 2 states"):
        read(saved("plan\nA\n"), table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "-alu,2,1,1\noak,2,1,1", "line 3: metal: oak is none of mild steel, -alu"),
        (HEADER + "-alu,2.5,1,1", r"line 2: bolts: 2.5 is not in Integer\(2, 9\)"),
        (HEADER + "-alu,2,13,1", "line 2: wall: 13.0 is not in Real"),
        (HEADER + "-alu,2,,1", "line 2: a number is missing in column 'wall'"),
        (HEADER + ",2,1,1", "line 2: a value is missing in column 'metal'"),
        (HEADER + "-alu,2,1,2", "line 2: on: 2.0 is none of False, True"),
        (HEADER + "-alu,2,1,5,1", "line 2: 5 cells, but the header on line 1 has 4"),
        (HEADER, "line 1: there are no rows below the header"),
        ("metal;bolts;wall;on\n-alu;2;1.250;1", "line 2: '1.250' is ambiguous.*another number"),
        ("metal,bolts,on,solution\n-alu,2,1,x", "line 1: the header lacks 'wall'"),
        ("metal,bolts,wall,wall,on\n-alu,2,1,2,1", "line 1: two columns are named 'wall'"),
        ("-alu,2,1,1\n", "line 1: no header names the variables 'metal', 'bolts'"),
    ],
)
def test_a_fault_is_named_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=f"input.txt, {message}"):
        read(saved(content))
