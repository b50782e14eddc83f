"""What Hydra configs mean here, where test_like_hydra.py has no job to compare with."""

import re
from pathlib import Path

import pytest

from mosa_core.errors import InputError

COOLING = """\
defaults: [override /problem: ubqp, override /schedule: slow]
problem: {instance: 2}
hydra: {sweeper: {params: {problem.size: '4,5'}}}
"""
SLOW = "defaults: [geometric, _self_]\nalpha: 0.999"


def column(plan, key):
    return [cell.settings.get(key) for cell in plan.cells]


def test_study_names_an_experiment_file_and_finds_the_configs_around_it(plan, configs):
    configs({"experiment/cooling": COOLING, "schedule/slow": SLOW})
    named = plan("+experiment=cooling", ["my"])
    by_path = plan("study=my/experiment/cooling.yaml", multirun=False)
    assert [c.id for c in by_path.cells] == [c.id for c in named.cells]
    assert (column(named, "problem.size"), named.name, by_path.name) == ([4, 5], *["cooling"] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "defaults: [override /acceptance: sum]\nschedule: {start: 7}",
        "acceptance: sum\nschedule.start: 7",
        "grids: [{acceptance: sum, schedule.start: 7}]",
    ],
)
def test_a_file_of_settings_runs_on_any_problem(plan, text):
    Path("best.yml").write_text(text)
    (cell,) = plan("study=best.yml problem=nk", multirun=False).cells
    assert cell.id == plan("problem=nk acceptance=sum schedule.start=7").cells[0].id


def test_a_primary_config_needs_only_what_it_changes_and_lies_under_the_rest(plan, configs):
    primary = "defaults: [schedule: linear, _self_]\nchains: 7\nseed: 1"
    configs({"config": primary, "experiment/e": "defaults: [override /problem: nk]\nseed: 2"})
    Path("grids.yaml").write_text("grids: [{problem: nk, seed: 2}]")
    wanted = plan("problem=nk schedule=linear chains=7 seed=2").cells[0].id
    for words in ("+experiment=e", "experiment=e", "study=my/experiment/e", "study=grids.yaml"):
        assert [cell.id for cell in plan(words, config_path="my").cells] == [wanted]


def test_files_in_the_config_path_and_the_search_path_are_found(plan, configs):
    Path("more/schedule").mkdir(parents=True)
    Path("more/schedule/slow.yaml").write_text(SLOW)
    own = "_target_: mosa_core.problems.lotz.build\nsize: 3"
    configs({"lab": "hydra: {searchpath: [file://more]}", "problem/lotz": own})
    made = plan("schedule=slow", config_path="my", config_name="lab.yaml")
    assert (column(made, "problem.size"), column(made, "schedule.alpha")) == ([3], [0.999])
    assert made.name == "lab"


def test_an_input_file_is_found_beside_its_config(plan, configs, table):
    table("my/experiment/a.csv")
    configs({"experiment/e": "defaults: [override /problem: table]\nproblem: {file: a.csv}"})
    assert column(plan("+experiment=e", ["my"]), "problem.file") == ["my/experiment/a.csv"]


def test_a_variable_may_be_swept_and_is_no_setting(plan):
    made = plan(["+bits=4,6", "problem.size=${bits}", "steps=${eval:${bits}**2}"])
    assert (column(made, "steps"), column(made, "steps_formula")) == ([16, 36], ["n**2"] * 2)
    assert "bits" not in made.cells[0].settings


def test_a_folder_beside_a_config_is_no_group_unless_it_has_options(plan):
    Path("bits").mkdir()
    Path("e.yaml").write_text("bits: 4\nproblem: {size: '${bits}'}")
    assert column(plan("study=e.yaml bits=6"), "problem.size") == [6]


def test_a_group_that_the_config_leaves_open_must_be_chosen(plan, configs):
    configs({"config": "defaults: [problem: '???', _self_]"})
    assert column(plan("problem=lotz,nk", config_path="my"), "problem") == ["lotz", "nk"]
    with pytest.raises(InputError, match="You must specify 'problem'"):
        plan(config_path="my")


def test_the_command_line_may_switch_off_a_configs_value(plan, configs):
    configs({"experiment/cooling": COOLING, "schedule/slow": SLOW})
    made = plan("+experiment=cooling problem=lotz", ["my"])
    assert (column(made, "problem.instance"), made.notes) == ([None, None], ())


@pytest.mark.parametrize(
    ("text", "words", "multirun", "cells", "note"),
    [
        ("hydra: {sweeper: {params: {seed: '1,2'}}}", "+experiment=e", False, 1, "add -m"),
        ("hydra: {sweeper: {params: {seed: '1,2'}}}", "+experiment=e,e", True, 1, "by itself"),
        (
            "hydra: {sweeper: {params: {seed: '1,2', chains: '${seed}'}}}",
            "+experiment=e",
            True,
            1,
            "chains does not follow seed",
        ),
        ("steps: 5\ntime_limit: 1", "+experiment=e", False, 1, "No cell uses the config's steps"),
    ],
)
def test_a_value_that_has_no_effect_gets_a_note(plan, configs, text, words, multirun, cells, note):
    configs({"experiment/e": text})
    made = plan(words, ["my"], multirun)
    assert len(made.cells) == cells and note in " ".join(made.notes)


@pytest.mark.parametrize(
    ("words", "output", "executor", "cpus"),
    [
        ("hydra.run.dir=2024_01", "2024_01", "auto", None),
        ("hydra.sweep.dir=many hydra.run.dir=one", "many", "auto", None),
        ("hydra.job.name=j hydra/launcher=basic", "outputs/j", "inline", None),
        ("hydra/launcher=ray hydra.job.chdir=false", "outputs/lotz", "ray", None),
        ("+experiment=e", "runs/nk/e", "auto", 3),
        (
            "+experiment=e output=here executor=inline hydra.launcher.n_jobs=-1",
            "here",
            "inline",
            None,
        ),
        ("+experiment=serial", "outputs/serial", "inline", None),
        (
            "seed=1 chains=2 'hydra.sweep.dir=${hydra.job.override_dirname}'",
            "chains=2,seed=1",
            "auto",
            None,
        ),
    ],
)
def test_hydras_settings_stand_for_ours(plan, configs, tmp_path, words, output, executor, cpus):
    text = """\
defaults: [override /hydra/launcher: joblib, override /problem: nk]
hydra:
  launcher: {n_jobs: 3}
  sweep: {dir: '${hydra:runtime.cwd}/runs/${hydra:runtime.choices.problem}/${hydra.job.name}'}
"""
    configs(
        {"experiment/e": text, "experiment/serial": "defaults: [override /hydra/launcher: basic]"}
    )
    made = plan(words, ["my"])
    found = (made.output, made.execution.executor, made.execution.ray_cpus)
    assert found == (tmp_path / output, executor, cpus)


def test_the_command_line_may_set_the_mode_and_edit_the_sweep(plan, configs):
    configs({"experiment/e": "hydra: {sweeper: {params: {seed: '1,2', chains: '3,4'}}}"})
    words = ["+experiment=e", "hydra.mode=MULTIRUN", "~hydra.sweeper.params.chains"]
    made = plan([*words, "hydra.sweeper.params.seed='range(5,8)'"], ["my"], multirun=False)
    assert (column(made, "seed"), column(made, "chains")) == ([5, 6, 7], [100] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chians: 3", "e.yaml: unknown key 'chians'. Did you mean chains?"),
        ("size: 3\nseed: ${problem.size}", "Did you mean problem.size?"),
        ("problem: {jump: 3}", "no cell uses problem.jump"),
        ("problem: {size: [4, 6]}", "under hydra.sweeper.params"),
        ("problem: {_target_: os.getcwd}", "belongs in an option's own file"),
        ("elite_cap: ???", "needs elite_cap=..."),
        ("bits: ???\nseed: ${bits}", "needs bits=..."),
        ("seed: [1", "cannot compose"),
        ("defaults: [override /problem: nothing]", "Could not find 'problem/nothing'"),
        ("defaults: [e]", "includes its own file"),
        ("defaults: [override /hydra/launcher: submitit_slurm]", "deploy/slurm.sbatch"),
        ("defaults: [override /hydra/sweeper: optuna]", "mosa tune"),
        ("hydra: {sweep: {subdir: x}}", "share one study folder"),
        ("hydra: {job: {env_set: {A: b}}}", "Export the variable"),
        ("hydra: {callbacks: {mine: {_target_: a.b}}}", "run_grid"),
        ("hydra: {sweepr: {params: {seed: 1}}}", "hydra.sweeper.params"),
        ("hydra: {mode: many}", "RUN or MULTIRUN"),
        ("hydra: {sweeper: {params: {sead: '1,2'}}}", "Did you mean seed?"),
        ("hydra: {sweeper: {params: {seed: 'rnage(2)'}}}", "e.yaml: unknown function"),
        ("output: ${hydra:job.num}", "has no value here"),
    ],
)
def test_a_bad_config_is_refused_with_what_to_write(plan, configs, text, message):
    configs({"experiment/e": text})
    with pytest.raises(InputError, match=re.escape(message)):
        plan("+experiment=e", ["my"])


def test_a_file_in_the_wrong_package_is_told_so(plan, configs):
    configs({"experiment/e": "", "schedule/wide": "# @package _global_\nsteps: 3"})
    Path("my/experiment/e.yaml").write_text("chains: 3")
    with pytest.raises(InputError, match="begin the file with `# @package _global_`"):
        plan("+experiment=e", ["my"])
    with pytest.raises(InputError, match="write an experiment file"):
        plan("schedule=wide", ["my"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_as_an_editor_saved_it(plan, configs, encoding):
    slow = "# très lent\ndefaults: [geometric, _self_]\nalpha: 0.9"
    configs({"experiment/e": "name: été\nschedule: slow", "schedule/slow": slow})
    Path("my/grid.yaml").write_text("grids:\n- {name: été, schedule: slow}")
    for file in Path("my").rglob("*.yaml"):
        file.write_text(file.read_text(), encoding=encoding, newline="\r\n")
    for words in ("+experiment=e", "study=my/experiment/e.yaml", "study=my/grid.yaml"):
        made = plan(words, ["my"])
        assert (made.name, made.cells[0].settings["schedule.alpha"]) == ("été", 0.9)


def test_a_near_miss_in_an_own_group_gets_a_note_and_an_unused_key_none(plan, configs):
    base = "budget: {steps: 5, step2: 1, logs: a}\nsteps: ${budget.steps}"
    slip, fine = "budget: {step: 7}", "budget: {step2: 2, scratch: b}"
    configs({"base/b": base, "experiment/slip": slip, "experiment/fine": fine})
    (note,) = plan("+base=b +experiment=slip", ["my"]).notes
    assert "slip.yaml sets budget.step," in note and "mean budget.steps?" in note
    assert not plan("+base=b +experiment=fine", ["my"]).notes


def test_a_files_sweep_that_the_command_line_switches_off_gets_a_note(plan, configs):
    params = "hydra: {sweeper: {params: {schedule.end_factor: '1,2'}}}"
    configs({"experiment/e": "defaults: [override /schedule: geometric]\n" + params})
    for word in ("schedule.end=0.01", "schedule=logarithmic"):
        (note,) = plan(f"+experiment=e {word}", ["my"]).notes
        assert "sweep over schedule.end_factor is dropped" in note


def test_the_other_modes_folder_does_not_override_the_configs(plan, configs):
    configs({"experiment/e": "hydra: {run: {dir: one}, sweep: {dir: many}}"})
    for multirun, key, folder in ((False, "sweep", "one"), (True, "run", "many")):
        made = plan(f"+experiment=e hydra.{key}.dir=typed", ["my"], multirun)
        assert made.output.name == folder and f"ignores hydra.{key}.dir" in made.notes[0]


def test_a_swept_setting_in_the_studys_name_or_folder_gets_a_note(plan):
    for key in ("name", "hydra.sweep.dir"):
        (note,) = plan(f"{key}=n${{problem.size}} problem.size=4,5").notes
        assert "first cell's value" in note
    assert not plan("name=n${problem.size} seed=4,5").notes
