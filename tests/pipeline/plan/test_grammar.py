import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mosa_core.errors import InputError
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_values

CATALOG = Catalog()


def parse_values(key, text):
    return read_values(key, text, CATALOG)


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("problem.size", "8,12,16", [8, 12, 16]),
        ("problem.size", "range(8,20,4)", [8, 12, 16]),
        ("problem.size", "sort(3,1,2)", [1, 2, 3]),
        ("problem.size", "choice(1,2)", [1, 2]),
        ("schedule.alpha", "range(0.1,0.5,0.1)", [0.1, 0.2, 0.3, 0.4]),
        ("schedule.alpha", "range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("acceptance.weights", "[1,2],[2,1]", [[1, 2], [2, 1]]),
        ("problem.args.word", "'a,b',c", ["a,b", "c"]),
        ("problem.args.word", "été,3", ["été", 3]),
        ("problem.file", r"a\,b.csv", ["a,b.csv"]),
        ("problem.file", r"é\,b.csv,c\ d.csv", ["é,b.csv", "c d.csv"]),
        ("name", r"a\=b", ["a=b"]),
        ("problem.reference", "Null,NULL,'null'", [None, None, "null"]),
    ],
)
def test_values_follow_hydras_grammar(key, text, values):
    assert parse_values(key, text) == values


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("problem.file", "données.csv"),
        ("problem.file", "data (1).csv"),
        ("problem.file", "l'été & l'hiver.csv"),
        ("problem.file", "a=b#1.csv"),
        ("problem.file", "007"),
        ("problem.maximize", "2024"),
        ("output", "2024_01"),
        ("output", "1e5"),
        ("name", "true"),
        ("name", "a,b"),
        ("tracking.uri", "postgresql://me:p%40ss@db/mlflow?sslmode=require"),
    ],
)
def test_paths_and_names_are_taken_as_typed_with_or_without_quotes(key, text):
    assert parse_values(key, text) == parse_values(key, f'"{text}"') == [text]


def test_paths_can_be_swept_and_listed():
    assert parse_values("problem.file", "[é (1).tsp, b.tsp],['c,d.tsp']") == [
        ["é (1).tsp", "b.tsp"],
        ["c,d.tsp"],
    ]


def test_a_comma_in_the_name_of_a_real_file_is_no_sweep(tmp_path):
    (path := tmp_path / "a,b.csv").touch()
    assert parse_values("problem.file", str(path)) == [str(path)]


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("seed", "range(0,1000000000000)", "limit is 100,000"),
        ("seed", "sort(range(0,1000000000000))", "limit is 100,000"),
        ("seed", "range(5,1)", "is empty"),
        ("seed", "range(1,5,0)", "step other than 0"),
        ("seed", "interval(0,1)", "list of values"),
        ("seed", "", "no value"),
        ("problem.args.a", "1,2,", "an empty value"),
        ("problem.args.a", "1,,2", "an empty value"),
        ("problem.args.a", "rnage(1,5)", "Did you mean range"),
        ("problem.args.a", "0,range(1,5)", "must stand alone"),
        ("seed", "[" * 5000, "nested"),
        ("acceptance.weights", "[1,2", "cannot read"),
        ("problem.file", "glob(*.dat)", "put \\* in the path"),
    ],
)
def test_what_cannot_be_a_grid_is_refused(key, text, message):
    with pytest.raises(InputError, match=message):
        parse_values(key, text)


PIECES = ["range(", "glob(", "int(", "sort(", *"()[]{},'\"\\ =:$*é", "1", "1e3", "inf", "null", "a"]


@settings(max_examples=300)
@given(st.sampled_from(["seed", "problem.file"]), st.lists(st.sampled_from(PIECES), max_size=7))
def test_any_text_gives_values_or_a_clear_error(key, pieces):
    try:
        assert parse_values(key, "".join(pieces))
    except InputError as error:
        assert key in str(error)
