"""Whatever happened to a file, a reader gives a result or an error that names the file."""

import random
import re

import numpy as np
import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_front, read_problem
from mosa_core.problems.tsp import Tsp

SQUARE = "0 11 12\n11 0 23\n12 23 0\n"
ITEM = " item {}:\n  weight: +{}\n  profit: +{}\n"
SAMPLES = {
    "mqap": ("qap", f"facilities = 3 objectives = 2 seed = 7\n{SQUARE}\n{SQUARE}\n{SQUARE}"),
    "qaplib": ("qap", f"3\n\n{SQUARE}\n{SQUARE}"),
    "mobkp": ("knapsack", "3 2\n10\n4 5 6\n7 8 9\n3 2 1\n1\n10 10\n"),
    "zitzler-thiele": (
        "knapsack",
        "knapsack problem specification (1 knapsacks, 2 items)\n=\nknapsack 1:\n"
        f" capacity: +20.5\n{ITEM.format(1, 11, 12)}{ITEM.format(2, 30, 14)}",
    ),
    "pisinger": ("knapsack", "3 10\n5 4\n8 7\n2 3\n"),
    "items": ("knapsack", "capacity,5\nitem,weight,value,fun\na,1,2.5,3\nb,4,5,6\nc,2,8,9\n"),
    "coordinates": (
        "tsp",
        "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"
        "1 16.47 96.10\n2 20.09 92.54\n3 22.39 93.37\nEOF\n",
    ),
    "weights": (
        "tsp",
        "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        "EDGE_WEIGHT_SECTION\n11 12 13\n23 24\n34\n",
    ),
    "matrix": ("tsp", ",A,B,C\nA,0,1.5,2\nB,1.5,0,3\nC,2,3,0\n"),
    "bare matrix": ("tsp", "0,11,12,13\n11,0,23,24\n12,23,0,34\n13,24,34,0\n"),
    "cities": ("tsp", "city,x,y\nA,0,0\nB,3,4.5\nC,6,0\nD,2,9\n"),
    "mubqp": ("ubqp", "c by hand\np MUBQP 0.5 2 2 0.8\np matrices\n1 -2\n3 4\n-5 6\n7 8\n"),
    "rmnk": (
        "nk",
        "p rMNK 0 2 2 0\np links\n0 0\n1 1\np tables\n0.1 0.2\n0.3 0.4\n0.5 0.6\n0.7 1\n",
    ),
    "table": ("table", "name;cost;time\na;1,5;3\nb;20;-5\nc;300;4\n"),
    "front": (None, "46 46\n47 45.5\n"),
    "front with a header": (None, "f1,f2,solution\n46,46,0 1 2\n46,46,0 2 1\n"),
    "front with tours": (None, "46 46 46 46 tour: 1 0 2 1\n46 46 46 46 tour: 2 0 1 2\n"),
    "tour": (None, "TYPE: TOUR\nDIMENSION: 3\nTOUR_SECTION\n1\n3\n2\n-1\n"),
}
DECLARE_THEIR_SIZE = [
    *("mqap", "qaplib", "zitzler-thiele", "pisinger"),
    *("coordinates", "weights", "mubqp", "rmnk"),
]
JUNK = [
    *'\n\n  ,;\t"-.e0019#:|x\0é٣',
    "nan",
    "1e999",
    "1e300",
    "9" * 30,
    "EOF",
    "-1",
    "\r",
    "1,234",
]
TOURS = Tsp([np.loadtxt(SQUARE.splitlines())] * 2)


def outcome(kind, path):
    """What the file says, in a form that can be compared."""
    if kind is None:
        front = read_front(path, TOURS)
        assert front.shape[1:] == (2,)
        assert np.isfinite(front).all()
        return front.tobytes()
    return read_problem(kind, path).problem.fingerprint


def damaged(content, chance):
    pieces = re.findall(chance.choice([r"(?s).", r"\w+|\W", r".*\n"]), content)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(pieces))
        pieces[at] = chance.choice(
            ["", pieces[at] * 2, chance.choice(JUNK), pieces[at] + chance.choice(JUNK),
             chance.choice(pieces)]
        )  # fmt: skip
    data = "".join(pieces).encode(chance.choice(["utf-8"] * 5 + ["utf-16"]))
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.2 else data


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_a_clear_error(saved, name):
    kind, content = SAMPLES[name]
    chance, messages = random.Random(name), []
    for _ in range(300):
        path = saved(damaged(content, chance))
        try:
            outcome(kind, path)
        except InputError as error:
            messages.append(str(error))
    assert 30 < len(messages) < 300
    assert [each for each in messages if not each.startswith(str(path)) or len(each) > 500] == []


@pytest.mark.parametrize("name", DECLARE_THEIR_SIZE)
def test_a_file_cut_before_its_last_number_is_refused(saved, name):
    kind, content = SAMPLES[name]
    last = re.search(r"[\d.]+\s*(EOF\s*)?$", content).start()
    for length in range(last + 1):
        with pytest.raises(InputError, match=r"input\.txt"):
            outcome(kind, saved(content[:length]))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_number_that_became_a_word_never_changes_the_result(saved, name):
    kind, content = SAMPLES[name]
    clean, refused = outcome(kind, saved(content)), 0
    for number in re.finditer(
        r"(?<![\w.,])\d+([.,]\d+)?(?=[\s;]|,\d+,)|^\d+|(?<=,)[\d.]+", content
    ):
        for word in ("n/a", "#REF!", "12x"):
            try:
                spoilt = saved(content[: number.start()] + word + content[number.end() :])
                assert outcome(kind, spoilt) == clean, spoilt.read_text()
            except InputError:
                refused += 1
    assert refused >= 9


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", " \n\n").rstrip(),
        lambda text: text.upper(),
        lambda text: "My instance\n\n" + text,
    ],
    ids=["bom", "windows", "blanks", "capitals", "title"],
)
def test_every_reader_takes_files_as_people_save_them(saved, name, change):
    kind, content = SAMPLES[name]
    assert outcome(kind, saved(change(content))) == outcome(kind, saved(content))


@pytest.mark.parametrize(
    "name", ["mqap", "qaplib", "mobkp", "coordinates", "mubqp", "rmnk", "front"]
)
@pytest.mark.parametrize(("separator", "mark"), [("\t", ","), (";", ","), (",", "."), (" ", ",")])
def test_benchmark_files_may_pass_through_a_spreadsheet(saved, name, separator, mark):
    kind, content = SAMPLES[name]
    through = content.replace(".", mark).replace(" ", separator).replace("\n", separator + "\n")
    assert outcome(kind, saved(through)) == outcome(kind, saved(content))
