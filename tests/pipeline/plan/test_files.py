import openpyxl
import pytest

from mosa_core.errors import InputError
from pipeline.plan.files import sweep_files


@pytest.mark.parametrize("name", ["données.csv", "data (1).csv", "[old] a.csv"])
def test_an_awkward_file_name_is_read(plan, table, name):
    table(name)
    (cell,) = plan(["problem=table", f"problem.file={name}"]).cells
    assert cell.settings["problem.file"] == name == cell.instance.label


def test_a_tilde_is_the_home_folder(plan, table, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(table("home/a.csv").parent))
    made = plan("problem=table problem.file=~/a.csv output=~/out tracking.uri=sqlite:///~/m.db")
    assert made.output == tmp_path / "home" / "out"
    assert made.tracking.uri == f"sqlite:///{tmp_path}/home/m.db"


def test_a_star_sweeps_files_in_natural_order_and_names_their_references(plan, table, tmp_path):
    for n in (10, 2):
        table(f"set[1]/t{n}.csv", n)
        (tmp_path / f"t{n}.front").write_text(f"0 {4 + n}\n4 0\n")
    made = plan("problem=table problem.file=set[1]/t*.csv problem.reference=*.front")
    assert [cell.settings["problem.reference"] for cell in made.cells] == ["t2.front", "t10.front"]
    assert [cell.instance.given.points.max() for cell in made.cells] == [6, 14]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("problem=table problem.file=*.dat", "matches no file"),
        ("problem=table problem.file=b.csv", "b.csv"),
        ("problem=table problem.file=a.csv problem.reference=*.PO", "there is no a.PO"),
        ("problem.reference=*.PO", "stem of a problem.file"),
        ("problem=qap problem.file=a.csv problem.size=5", "problem.file takes its place"),
    ],
)
def test_a_file_that_is_not_there_is_an_error(plan, table, words, message):
    table("a.csv")
    with pytest.raises(InputError, match=message):
        plan(words)


def test_stars_in_a_list_pair_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("A100", "B100", "A200", "B200", "A150"):
        (tmp_path / name).touch()
    assert sweep_files(["A*", "B*"]) == [["A100", "B100"], ["A200", "B200"]]


def test_an_id_follows_a_files_numbers_and_not_its_path_or_bytes(plan, table):
    table("a.csv")
    table("c.csv", shift=1)
    copy = table("b.csv")
    copy.write_bytes(b"\xef\xbb\xbf" + copy.read_bytes().replace(b"\n", b"\r\n"))
    made = plan("problem=table problem.file=*.csv")
    assert [cell.settings["problem.file"] for cell in made.cells] == ["a.csv", "c.csv"]
    assert made.notes == ("b.csv is the same instance as a.csv: it runs once.",)
    assert plan("problem=table problem.file=b.csv").cells[0].id == made.cells[0].id


def test_a_reference_is_part_of_the_id(plan, table, tmp_path):
    table("a.csv")
    (tmp_path / "front").write_text("0 4\n4 0\n")
    words = "problem.reference=null,front problem.reference_is=exact,best_known"
    assert len(plan(f"problem=table problem.file=a.csv {words}").cells) == 3


def test_public_instances_come_with_their_fronts(plan, public_data):
    folder = public_data / "mqap"
    made = plan(
        ["problem=qap", f"problem.file={folder}/KC10*.dat", f"problem.reference={folder}/*.PO"]
    )
    assert [len(cell.instance.given.points) for cell in made.cells] == [58, 13, 15, 1, 55]
    knapsack = plan(["problem=knapsack", f"problem.file={public_data}/mobkp/random/2D/50_1.in"])
    assert len(knapsack.cells[0].instance.given.points) == 32


def test_a_sheet_may_follow_a_workbook_wherever_a_file_is_named(plan, configs, tmp_path):
    config = "defaults: [override /problem: table]\nproblem: {file: 't2.xlsx:rows'}"
    configs({"experiment/e": config})
    for n in (10, 2):
        book = openpyxl.Workbook()
        for name, rows in (("rows", [["a", "b"], [0, n], [4, 0]]), ("front", [[0, n], [4, 0]])):
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / f"my/experiment/t{n}.xlsx")
    made = plan(
        "problem=table problem.file=my/experiment/t*.xlsx:rows "
        "problem.reference=my/experiment/*.xlsx:front"
    )
    assert [cell.instance.given.points.max() for cell in made.cells] == [4, 10]
    (beside,) = plan("+experiment=e", ["my"]).cells
    assert beside.instance.problem.fingerprint == made.cells[0].instance.problem.fingerprint


def test_long_solutions_without_a_cap_get_a_note_unless_the_chain_is_the_papers(plan):
    def notes(words):
        return " ".join(plan(f"problem=knapsack problem.size=5000 {words}").notes)

    assert "elite_cap=200" in notes("algorithm=front")
    assert "elite_cap" not in notes("algorithm=saa") + notes("algorithm=front elite_cap=50")
    assert "elite_cap" not in notes("algorithm=front problem.objectives=1")
