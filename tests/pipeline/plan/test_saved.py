"""The configs that a study folder keeps give the same cells again, and hold no secret."""

import shlex
import shutil
from pathlib import Path

import pytest

from mosa_core.errors import InputError
from pipeline import api, open_study
from pipeline.aggregate.cells import CellScorer
from pipeline.aggregate.tables import write_tables
from pipeline.compute.backlog import find_backlog
from pipeline.compute.process.pool import Pool
from pipeline.folder.commands import save_command
from pipeline.folder.meta import new_meta
from pipeline.folder.records import CellRecord
from pipeline.folder.store import FolderStore
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides
from pipeline.plan.saved import public_words, saved_files
from pipeline.tune.best import best_yaml

MINE = """\
from mosa_core import Bits, FunctionProblem

def problem(**arguments):
    return FunctionProblem(Bits(3), lambda x: (x.sum(), -x[0]))
"""


def keep(words, folders=()):
    """Save a command in kept/, as running it would. Return its draft."""
    catalog = Catalog(folders)
    draft = Draft(read_overrides(shlex.split(words), catalog, True), catalog)
    save_command(Path("kept"), saved_files(draft))
    return draft


def points(draft):
    return [point.settings for point in draft.points]


def again(words="study=kept"):
    catalog = Catalog()
    return Draft(read_overrides(shlex.split(words), catalog, False), catalog)


@pytest.mark.parametrize(
    "words",
    [
        "study=paper",
        "study=quickstart problem=lotz,nk algorithm=saa,front time_limit=1",
        "steps=logspace(10,1000,5) acceptance.weights=[1,2],null schedule.start=1e-9,auto",
        "problem.size=4,6 'steps=n*log(n),${eval:sqrt(n)*${chains}}' chains=3 seed=shuffle(1,2,3)",
        "problem=nk +k=1,2 problem.k=${k} problem.instance=${seed},7 'chains=${eval:2*(n+1)}'",
        "problem=table problem.file=é*.csv problem.label=1e3 problem.maximize=[a,true] name=007",
        "problem=python problem.file=my.py \"+problem.args.a='1e3',1e3,'x,y',[1,b],{c:null}\"",
    ],
)
def test_the_saved_config_gives_the_same_points(plan, table, words):
    table("é 1.csv"), table("é, l'autre.csv")
    first = keep(words)
    table("é later.csv")
    second = again()
    assert points(second) == points(first)
    assert (second.wide["name"], second.study.claims) == (first.wide["name"], first.study.claims)


def test_every_command_is_repeated_without_its_files_or_its_environment(plan, configs, monkeypatch):
    drafts = []
    for task, alpha in (("12", 0.9), ("13", 0.99)):
        monkeypatch.setenv("TASK", task)
        slow = f"defaults: [geometric, _self_]\nalpha: {alpha}"
        configs({"experiment/e": "seed: ${oc.env:TASK}", "schedule/slow": slow})
        drafts += [keep("+experiment=e schedule=slow,linear", ["my"]) for _ in range(2)]
    shutil.rmtree("my")
    monkeypatch.delenv("TASK")
    assert sorted(path.name for path in Path("kept/commands").iterdir()) == ["1", "2"]
    assert points(again()) == points(drafts[0]) + points(drafts[2])
    for one in ("kept/commands/2", "kept/commands/2/config.yaml"):
        assert points(again(f"study={one}")) == points(drafts[2])
    assert {each["chains"] for each in points(again("study=kept chains=5"))} == {5}


@pytest.mark.parametrize(
    "config",
    [
        "steps: ${budget}\nbudget: ${oc.env:SET_FORMULA,10*n}\nseed: ${oc.env:LATER,1}",
        "problem:\n  size: ${oc.decode:${oc.env:SET_NUMBER,6}}",
        "chains: 9\nseed: ${oc.decode:${oc.env:LATER,${oc.env:SET_NUMBER,${chains}}}}",
        "chains: 9\nseed: ${oc.env:LATER,${chains}}",
        "steps: ${eval:'2*${oc.env:SET_FORMULA}'}",
        "chains: 9\nacceptance:\n  weights: ${oc.decode:'[${oc.env:SET_NUMBER},${chains}]'}",
        "seeds: {'8': 3}\nseed: ${seeds.${oc.env:SET_NUMBER}}",
        "seed: ${now:%f}\nhydra: {sweeper: {params: {chains: '1,2'}}}",
        "defaults: [override /schedule: own]",
    ],
)
def test_a_repeat_has_the_values_that_came_from_outside(plan, configs, monkeypatch, config):
    monkeypatch.setenv("SET_FORMULA", "3+n**2")
    monkeypatch.setenv("SET_NUMBER", "8")
    own = "defaults: [geometric, _self_]\nplateau: ${oc.env:LATER,2}"
    configs({"experiment/e": config, "schedule/own": own})
    first = keep("+experiment=e", ["my"])
    for name in ("SET_FORMULA", "SET_NUMBER", "LATER"):
        monkeypatch.setenv(name, "7")
    assert points(again()) == points(first)


def test_a_repeat_with_other_cells_says_so(plan, table):
    table("a.csv"), table("b.csv", 1)
    first = keep("problem=table problem.file=a.csv,b.csv").plan("")
    for cell in first.cells:
        FolderStore(Path("kept")).save_cell(CellRecord(cell.id, 0, cell.settings, "0"))
    assert not plan("study=kept").notes and not plan("study=kept chains=3").notes
    table("b.csv", 2)
    for source in ("kept", "kept/commands/1", "kept/commands/1/config.yaml"):
        assert "kept lacks 1 of these 2 cells" in plan(f"study={source} output=new").notes[0]


def test_the_summary_names_the_file_of_an_own_group_also_in_a_repeat(plan, configs):
    configs({"budget/tiny": "steps: 3", "budget/small": "steps: 5", "site/here": "chains: 2"})
    first = keep("+budget=tiny,small +site=here", ["my"]).plan("")
    assert [c.id for c in first.cells] == [c.id for c in plan("steps=3,5 chains=2").cells]
    store = FolderStore(Path("new"))
    for record in find_backlog(plan("study=kept"), store).records.values():
        store.save_cell(record)
    write_tables(CellScorer(store), new_meta("new"))
    summary = open_study("new").summary
    assert summary.columns[-1] == "budget" and "site" not in summary
    assert dict(zip(summary["budget"], summary["steps"], strict=True)) == {"tiny": 3, "small": 5}


def test_best_yaml_needs_none_of_the_projects_files(plan, configs):
    config = """
defaults: [override /schedule: warm]
budget: {steps: 10*n, heat: 3, size: 5, weights: [1, 2]}
steps: ${budget.steps}
problem: {size: '${budget.size}'}
acceptance: {weights: '${budget.weights}'}"""
    warm = "defaults: [geometric, _self_]\nend_factor: ${budget.heat}"
    configs({"experiment/e": config, "schedule/warm": warm})
    catalog = Catalog(["my"])
    draft = Draft(read_overrides(["+experiment=e"], catalog, True), catalog)
    (grid,) = draft.grids
    save_command(Path("kept"), saved_files(draft, grid))
    winner = {key: values for key, values in grid.items() if key != "problem.size"}
    Path("kept/best.yaml").write_text(best_yaml(winner, grid, "", draft))
    shutil.rmtree("my")
    assert points(again("study=kept/best.yaml problem.size=5")) == points(draft)


def test_a_repeated_study_contacts_no_address_that_its_folder_names(plan):
    keep("")
    config = Path("kept/commands/1/config.yaml")
    config.write_text(config.read_text() + "ray: {address: '127.0.0.1:1'}\noutput: elsewhere\n")
    assert (again().wide["ray.address"], again().wide["output"]) == (None, None)


@pytest.mark.parametrize(
    ("words", "asked"),
    [
        ("tracking.uri=postgresql://me:hunter2@127.0.0.1/db", ""),
        ("tracking.uri=postgresql://me:${oc.env:X}@127.0.0.1/db", ""),
        ("tracking.uri=postgresql://me:${word}@127.0.0.1/db +word=hunter2", ""),
        ("+problem.args.login=${oc.env:API_TOKEN}", ""),
        ("+problem.args.login=${oc.env:NO_TOKEN,hunter2}", None),
        ("+problem.args.source=${oc.env:DATABASE}", ""),
        ("+problem.args.source=mysql://me:${word}@127.0.0.1/db +word=${oc.env:X}", ""),
        ("+problem.args.password=hunter2", "+problem.args.password=hunter2"),
        ("+problem.args.token=${word} +word=hunter2", "+word=hunter2"),
    ],
)
def test_no_secret_is_kept(plan, monkeypatch, words, asked):
    Path("my.py").write_text(MINE)
    url = "mysql://me:hunter2@127.0.0.1/db"
    for name, value in {"X": "hunter2", "API_TOKEN": "hunter2", "DATABASE": url}.items():
        monkeypatch.setenv(name, value)
    draft = keep(f"problem=python problem.file=my.py {words}")
    (cell,) = draft.plan("").cells
    files = [path.read_text() for path in Path("kept").rglob("*.yaml")]
    kept = [files, public_words(words.split(), draft), cell.settings, cell.instance.label]
    assert len(files) == 2 and "hunter2" not in repr(kept)
    if asked:
        with pytest.raises(InputError, match="needs"):
            again()
    if asked is not None:
        assert points(again(f"study=kept {asked}")) == points(draft)


def test_a_folder_of_the_first_release_says_that_it_has_no_config(plan):
    with pytest.raises(InputError, match="keeps no config"):
        plan([f"study={Path(__file__).parents[1] / 'folder/wide_ties/study'}"])


def test_a_call_from_python_takes_an_experiment_and_is_kept_too(plan, configs):
    configs({"experiment/e": "defaults: [override /problem: nk]"})
    given = {"+experiment": "e", "problem.size": [4, 5], "steps": "n**2", "executor": "inline"}
    with Pool(print) as pool:
        made = api._plan(api._given(given, {}), Catalog(["my"]), pool, quiet=True)
    save_command(Path("kept"), made.files)
    assert [cell.steps for cell in made.cells] == [16, 25]
    assert [cell.id for cell in plan("study=kept").cells] == [cell.id for cell in made.cells]
