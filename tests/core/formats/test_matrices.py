"""TSPLIB's distances and layouts, matrices in sheets, and QAPLIB."""

import numpy as np
import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_front, read_problem

D = [[0, 11, 12, 13], [11, 0, 23, 24], [12, 23, 0, 34], [13, 24, 34, 0]]


def located(kind, *points):
    rows = "".join(f"{i + 1} {' '.join(map(str, point))}\n" for i, point in enumerate(points))
    head = f"TYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {kind}\n"
    return f"{head}NODE_COORD_SECTION\n{rows}EOF\n"


def explicit(layout, numbers):
    head = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", (1.5, 2), 3),  # 2.5 rounds up, not to even
        ("EUC_2D", (1, 1), 1),
        ("CEIL_2D", (1, 1), 2),
        ("CEIL_2D", (3, 4), 5),
        ("EUC_3D", (2, 3, -6), 7),
        ("MAN_2D", (1.25, -1.25), 3),
        ("MAN_3D", (1, 2, -3.4), 6),
        ("MAX_2D", (1, -4.5), 5),
        ("MAX_3D", (1, 2, -6.4), 6),
        ("ATT", (30, 10), 10),
        ("ATT", (30, 11), 11),
        ("GEO", (-0.30, 0), 56),  # half a degree of 111.3 km, plus 1, cut off
        ("XRAY1", (350, 4, 3), 1000),
        ("XRAY2", (350, 15, 3), 1000),
    ],
)
def test_each_tsplib_distance(saved, kind, point, distance):
    origin = (0,) * len(point)
    problem = read_problem("tsp", saved(located(kind, origin, point, origin))).problem
    assert problem.distances[0, 0, 1] == distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 11 12 13 11 9999 23 24 12 23 9999 34 13 24 34 9999"),
        ("UPPER_ROW", "11 12 13 23 24 34"),
        ("LOWER_ROW", "11 12 23 13 24 34"),
        ("UPPER_DIAG_ROW", "0 11 12 13 0 23 24 0 34 0"),
        ("LOWER_DIAG_ROW", "0 11 0 12 23 0 13 24 34 0"),
        ("UPPER_COL", "11 12 23 13 24 34"),
        ("LOWER_COL", "11 12 13 23 24 34"),
        ("UPPER_DIAG_COL", "0 11 0 12 23 0 13 24 34 0"),
        ("LOWER_DIAG_COL", "0 11 12 13 0 23 24 0 34 0"),
    ],
)
def test_each_tsplib_layout_with_rows_wrapped_anywhere(saved, layout, numbers):
    for wrapped in (numbers, numbers.replace(" ", "\n"), numbers.replace("3 ", "3\n\n  ")):
        problem = read_problem("tsp", saved(explicit(layout, wrapped))).problem
        assert problem.distances.tolist() == [D]


CITIES = located("EUC_2D", (0, 0), (1.5, 2), (30, 40))


@pytest.mark.parametrize(
    "content",
    [
        CITIES.replace(" :", ":"),
        CITIES.replace("EOF\n", ""),
        CITIES.replace("\n", "\r\n"),
        CITIES.lower(),
        CITIES.replace(".", ","),
        CITIES.replace(" ", ",").replace(",:,", ": ").replace("\n", ",\n"),
        CITIES.encode("utf-16"),
        "My cities\n\n" + CITIES,
        CITIES.replace("1 0 0\n", "").replace("EOF", "1 0 0"),
    ],
)
def test_a_tsplib_file_reads_the_same_however_it_was_saved(saved, content):
    problem = read_problem("tsp", saved(content)).problem
    assert problem.distances.tolist() == [[[0, 3, 50], [3, 0, 48], [50, 48, 0]]]


@pytest.mark.parametrize(
    "content",
    [
        "0,11,12,13\n11,0,23,24\n12,23,0,34\n13,24,34,0\n",
        "Distances in 2024\n0 11 12 13\n11 0 23 24\n12 23 0 34\n13 24 34 0\n",
        "Distances, in km\n\n0,11,12,13\n11,0,23,24\n12,23,0,34\n13,24,34,0\n",
        "A,B,C,D\n0,11,12,13\n11,0,23,24\n12,23,0,34\n13,24,34,0\n",
        "0,1,2,3\n0,11,12,13\n11,0,23,24\n12,23,0,34\n13,24,34,0\n",
        ",0,1,2,3\n0,0,11,12,13\n1,11,0,23,24\n2,12,23,0,34\n3,13,24,34,0\n",
        "id,A,B,C,D\n1,0,11,12,13\n2,11,0,23,24\n3,12,23,0,34\n4,13,24,34,0\n",
        "A,0,11,12,13\nB,11,0,23,24\nC,12,23,0,34\nD,13,24,34,0\n",
        "Roads\n;A;B;C;D\nA;-;11,0;12;13\nB;11;-;23;24\nC;12;23;-;34\nD;13;24;34;-\n",
        "km,D,B,C,A\nA,13,11,12,0\nB,24,0,23,11\nC,34,23,0,12\nD,0,24,34,13\n",
        ",11,12,13\n11,,23,24\n12,23,,34\n13,24,34,\n",
        "0\n11,0\n12,23,0\n13,24,34,0\n",
        "0,11,12,13\n,0,23,24\n,,0,34\n,,,0\n",
        ",A,B,C,D\nA\nB,11\nC,12,23\nD,13,24,34\n",
        ",A,B,C,D\nA,,11,12,13\nB,,,23,24\nC,,,,34\nD\n",
    ],
)
def test_a_matrix_in_a_sheet_may_have_names_or_one_triangle(saved, content):
    assert read_problem("tsp", saved(content)).problem.distances.tolist() == [D]


def test_matrices_with_the_same_names_are_put_in_one_order(saved):
    first = saved(",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\n", "km.csv")
    second = saved(",C,A,B\nC,0,20,30\nA,20,0,10\nB,30,10,0\n", "minutes.csv")
    km, minutes = read_problem("tsp", [first, second]).problem.distances
    assert (minutes == 10 * km).all()
    with pytest.raises(InputError, match=r"input.txt: the size is 4, but that of .*km.csv is 3"):
        read_problem("tsp", [first, saved(explicit("UPPER_ROW", "1 2 3 4 5 6"))])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (CITIES.replace(": TSP", f": {kind}"), f"line 1: TYPE '{kind}' is not supported")
            for kind in ("ATSP", "CVRP", "HCP", "SOP", "TOUR")
        ),
        (CITIES.replace("EUC_2D", "SPECIAL"), "line 3: EDGE_WEIGHT_TYPE 'SPECIAL' is not supp"),
        (CITIES.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), "line 8: FIXED_EDGES_SECTION is"),
        (CITIES.replace("3 30 40\n", ""), "line 6: cut short .* found 2 of 3 rows"),
        (CITIES.replace(" 40\nEOF\n", ""), "line 7: cut short: row 3 of 3 .* has 2"),
        (CITIES.replace("EOF", "4 1 1"), "line 8: 3 more numbers than the declared size"),
        (CITIES.replace("3 30", "2 30"), "line 7: a city needs an id of its own"),
        (CITIES.replace("1.5", "1.5.2"), "line 6: '1.5.2' is not a number"),
        (CITIES.replace("1.5", "1-5"), "line 6: '1-5' is not a number"),
        (CITIES.replace("1.5", "nan"), "line 6: 'nan' is not a number"),
        (CITIES.replace(": 3", ": 285900"), "line 2: DIMENSION must be from 2 to 200,000"),
        (CITIES + CITIES, "line 8: the file goes on after EOF"),
        (explicit("UPPER_ROW", "1 2 3 4 5"), "line 6: cut short .* found 5 of 6 numbers"),
        (explicit("FULL_MATRIX", "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 9 6 0"), "line 9: .* symmetric"),
        ("11\n12,23\n13,24,34\n", "line 1: a triangle without names must include its diagonal"),
        ("0,1,2\n1,0,3\n", "line 2: found 2 rows for 3 columns"),
        ("0,1,2\n1,0,3\n2\n", "line 3: entry 2 of row 3 is missing"),
        ("0,1,2\n1,0,3,4\n2,3,0\n", "line 2: the matrix is 3 × 3, but row 2 has 4"),
        (",A,B,C\nA,0\nB,1,0\n", "line 3: found 2 rows for 3 columns"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,4,0\n", "line 4: the distance from 'B' to 'C' is 3, but"),
        (",1,2,3\n1,,5,6\n2,5,,7\n3,6,7,\n", "line 1: this may be a header or a row"),
    ],
)
def test_what_is_unsupported_or_spoilt_is_named(saved, content, message):
    with pytest.raises(InputError, match=f"input.txt, {message}"):
        read_problem("tsp", saved(content))


A = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 0]])
B = np.array([[0, 10, 200], [3000, 0, 40], [5, 600, 0]])


def rows(matrix, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in matrix)


def test_qaplib_costs_follow_its_solution_files(saved):
    p = np.array([1, 2, 0])
    cost = (A * B[np.ix_(p, p)]).sum()
    problem = read_problem("qap", saved(f"3\n\n{rows(A)}\n{rows(B)}")).problem
    assert problem.evaluate(p) == [cost]
    for listed in ("2 3\n1", "3 1 2"):  # some published solutions are the inverse
        assert read_front(saved(f"3 {cost}\n{listed}\n"), problem).tolist() == [[cost]]
    with pytest.raises(InputError, match=f"line 1: the solution gives \\({cost}\\), not the"):
        read_front(saved("3 7\n2 3 1\n"), problem)


def test_a_qap_is_the_same_from_mqap_qaplib_and_sheets(saved):
    mqap = saved(f"facilities: 3 objectives: 2\n{rows(B)}{rows(A)}{rows(A.T)}")
    qaplib = [saved(f"3 99\n{rows(a)}{rows(B)}", f"{i}.dat") for i, a in enumerate([A, A.T])]
    sheets = [saved(rows(each, ";"), f"{i}.csv") for i, each in enumerate([B, A, A.T])]
    found = {read_problem("qap", file).problem.fingerprint for file in (mqap, qaplib, sheets)}
    assert len(found) == 1
    with pytest.raises(InputError, match="must share a matrix"):
        read_problem("qap", [qaplib[0], saved(f"3\n{rows(B)}{rows(A)}")])


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("qap", "99999\n1 2\n", "line 1: the number of facilities must be from 2 to 20,000"),
        ("qap", "facilities = 20000 objectives = 9\n", "line 1: this instance would hold"),
        ("qap", f"3\n{rows(A)}1 2\n{rows(B[1:])}", "line 5: row 4 of 6 .* has 2"),
        ("ubqp", "p MUBQP 0 32 20000 0.8\np matrices\n", "line 1: this instance would hold"),
        ("nk", "c\np rMNK 0 2 1000 30\n", "line 2: this instance would hold"),
        ("nk", "p rMNK 0 1 2 0\np links\n0\n2\np tables\n", "line 4: a link must be a bit from 0"),
        ("knapsack", "1e12 2\n5\n", "line 1: the number of items must be from 1 to 1,000,000"),
        ("knapsack", "1 2\n5\n1 2 3\n2\n2 3\n", "line 5: cut short in the front: found 1 of 2"),
    ],
)
def test_declared_sizes_are_checked(saved, kind, content, message):
    with pytest.raises(InputError, match=message):
        read_problem(kind, saved(content))
