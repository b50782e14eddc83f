"""Excel workbooks, as people lay them out and as programs write them."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import tarfile
import zipfile

import openpyxl
import pytest

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats import read_front, read_problem
from mosa_core.formats.runs import Request, read_runs
from mosa_core.problems.table import Table

ROWS = [["pump", "cost", "noise"], ["P; small", 1.234, 60], ['bore\n6"', 0.1 + 0.2, -1e-20]]
VALUES = [[1.234, 60], [0.1 + 0.2, -1e-20]]
SHEET = "xl/worksheets/sheet1.xml"


def book(hidden=(), **sheets):
    workbook, saved = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    workbook.save(saved)
    return saved.getvalue()


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def edited(data, pattern, replacement, part=SHEET):
    """A workbook as openpyxl cannot write it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count
    return zipped(parts)


def plain(rows=ROWS):
    # openpyxl writes 16 digits, and Excel writes 17.
    return edited(book(Pumps=rows), r"<v>0\.3</v>", "<v>0.30000000000000004</v>")


@pytest.fixture
def table(saved):
    def read(data, sheet="", **options):
        return read_problem("table", f"{saved(data, 'pumps.xlsx')}{sheet}", **options)

    return read


WAYS = {
    "plain": plain,
    "title and margins": lambda: plain(
        [["Pumps of 2024"], [], *([None, a, None, b, c] for a, b, c in ROWS), [], [None, " "]]
    ),
    "empty rows": lambda: plain([ROWS[0], [], ROWS[1], [], [], ROWS[2]]),
    "too few rows declared": lambda: edited(plain(), 'ref="A1:C3"', 'ref="A1:B2"'),
    "macros": lambda: edited(
        plain(),
        r"vnd\.openxmlformats-officedocument\.spreadsheetml\.sheet\.main",
        "vnd.ms-excel.sheet.macroEnabled.main",
        "[Content_Types].xml",
    ),
    "saved formula": lambda: edited(plain(), "<v>60</v>", "<f>6*10</f><v>60</v>"),
    "empty formula": lambda: edited(
        plain(), "<v>60</v></c>", '<v>60</v></c><c r="D2" t="str"><f>""</f><v></v></c>'
    ),
    **{each.__name__: lambda each=each: each.compress(plain()) for each in (gzip, lzma, bz2)},
}


@pytest.mark.parametrize("way", WAYS)
def test_a_sheet_gives_its_numbers_in_full(table, way):
    problem = table(WAYS[way]()).problem
    assert problem.values.tolist() == VALUES
    assert (problem.objective_names, problem.labels) == (("cost", "noise"), ("P; small", 'bore 6"'))


@pytest.mark.parametrize(
    ("texts", "decimal", "values"),
    [
        (["2.5", " 7 "], None, [2.5, 7]),
        (["2,5", "1,234"], None, [2.5, 1.234]),
        (["2.5", "1,234"], None, [2.5, 1234]),
        (["7", "1,234"], "comma", [7, 1.234]),
        (["7", "1.234"], "comma", [7, 1234]),
    ],
)
def test_a_decimal_mark_concerns_only_numbers_stored_as_text(table, texts, decimal, values):
    data = book(Pumps=[["cost"], [1.125], *([text] for text in texts)])
    assert table(data, decimal=decimal).problem.values.ravel().tolist() == [1.125, *values]


def test_dates_are_labels_and_say_so(table):
    loaded = table(book(Log=[["day", "cost"], [datetime.date(2024, 3, 1), 5]]))
    assert (loaded.problem.labels, loaded.problem.values.tolist()) == (("2024-03-01",), [[5]])
    assert "dates and times, as in A2, are read as text" in loaded.notes[0]


def test_a_sheet_is_named_unless_it_alone_has_numbers(table):
    old, new = [["cost"], [1]], [["cost"], [2]]
    loaded = table(book(About=[["Read me"]], Old=old, New=new, Empty=[], hidden=["Old"]))
    assert loaded.problem.values.tolist() == [[2]]
    assert "read the sheet 'New', and left out 'About', 'Old', 'Empty'" in loaded.notes[0]
    both = book(Old=old, New=new)
    assert table(both, ":new").problem.values.tolist() == [[2]]
    with pytest.raises(InputError, match=r"'Old', 'New' all have numbers.* FILE\.xlsx:Old"):
        table(both)
    with pytest.raises(InputError, match="no sheet 'Next'; it has 'Old', 'New'"):
        table(both, ":Next")
    with pytest.raises(InputError, match="not a workbook, so it has no sheets"):
        table(b"cost\n1\n", ":New")


def spoilt(value):
    return book(Pumps=[["Pumps"], [], ["cost", "noise"], [1.5, 2], [3, value], [5, 6]])


def tarred():
    saved = io.BytesIO()
    with tarfile.open(fileobj=saved, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return saved.getvalue()


REFUSED = {
    "line 5: a number is missing in column 'noise'": lambda: spoilt(None),
    "line 5: '#DIV/0!' in column 'noise' is not a number": lambda: spoilt("#DIV/0!"),
    "line 5: '2024-05-01' in column 'noise' is not": lambda: spoilt(datetime.date(2024, 5, 1)),
    "line 5: 'True' in column 'noise' is not": lambda: spoilt(True),
    "the text '1,234' in B5 is ambiguous.* problem.decimal=comma": lambda: spoilt("1,234"),
    "the formula in B5 has no saved result": lambda: spoilt("=A5*2"),
    "formula in B5 has no saved": lambda: edited(spoilt("=A5*2"), "<v ?/>|<v></v>", "<v>0</v>"),
    "the file is empty": lambda: book(Pumps=[]),
    "damaged or cut short": lambda: plain()[:-40],
    "is damaged": lambda: edited(plain(), "</sheetData>", ""),
    r"an old Excel workbook \(.xls\)": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99),
    r"OpenDocument file \(.ods\)": lambda: zipped({"content.xml": ""}),
    r"binary workbook \(.xlsb\)": lambda: zipped({"xl/workbook.bin": ""}),
    "a zip archive, and not a workbook": lambda: zipped({"a.csv": "cost\n1\n"}),
    "a tar archive": tarred,
    "compressed by zstd": lambda: b"\x28\xb5\x2f\xfd\x00",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_trusted_is_refused(table, message):
    with pytest.raises(InputError, match=f"pumps.xlsx.*{message}"):
        table(REFUSED[message]())


def test_a_small_file_cannot_unpack_into_a_huge_sheet(table, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 2**16)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 10_000)
    assert table(plain()).problem.values.tolist() == VALUES
    padded = edited(plain(), "<sheetData>", "<sheetData>" + " " * 2**16)
    with pytest.raises(InputError, match="unpacked, the workbook is larger than the limit"):
        table(padded)
    for far in ('"C3"', '"XFD3"'), ('<row r="3"', '<row r="2000000000"'):
        with pytest.raises(InputError, match="past the limit of 1,048,576 rows or 10,000 cells"):
            table(edited(plain(), *far))


def test_every_reader_takes_a_sheet(saved):
    km = [[None, "A", "B", "C"], ["A", 0, 1.125, 2], ["B", 1.125, 0, 3], ["C", 2, 3, 0]]
    path = saved(
        book(
            km=[["Roads"], [], *([None, *row] for row in km)],
            toll=[[0], [4, 0], [5, 6, 0]],
            items=[["capacity", 3], [], ["item", "weight", "value"], ["a", 2, 5], ["b", 2, 7]],
            ubqp=[["p MUBQP 0 1 2 1"], ["p matrices"], [1], [2], [3], [4.125]],
            front=[[], [None, 1.125, 4], [None, 2, 3]],
            runs=[["run", "f1", "f2"], [1, 1.125, 4], [2, 2, 3]],
        ),
        "all.xlsm",
    )
    matrices = [f"{path}:km", f"{path}:toll"]
    assert read_problem("tsp", matrices).problem.distances[:, 0, 1].tolist() == [1.125, 4]
    assert read_problem("qap", matrices).problem.flows[0, 1].tolist() == [4, 0, 6]
    assert read_problem("knapsack", f"{path}:items").problem.profits.tolist() == [[5, 7]]
    assert read_problem("ubqp", f"{path}:ubqp").problem.evaluate([1, 1]) == [10.125]
    problem = Table([[1.125, 4], [2, 3]])
    assert read_front(f"{path}:front", problem).tolist() == [[1.125, 4], [2, 3]]
    runs = read_runs(path.with_name("all.xlsm:runs"), Request(problem))
    assert [trace.points.tolist() for trace in runs.traces] == [[[1.125, 4]], [[2, 3]]]
