import subprocess
import sys

import pytest
import yaml

from pipeline.cli import main
from pipeline.plan.catalog import Catalog


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("words", ["--help", "run --help", "run stpes=1", "run schedule=geometrc"])
def test_help_and_slips_load_nothing_heavy(words):
    script = (
        "import sys; from pipeline.cli import main; main(sys.argv[1:]); "
        "assert not {'numpy', 'numba', 'pandas', 'mlflow', 'ray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, *words.split()], check=True, capture_output=True)


def test_help_lists_every_key(capsys):
    assert main(["run", "--help"]) == 0
    text = capsys.readouterr().out
    assert [key for key in Catalog().owners if key not in text] == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rnu", "Did you mean run?"),
        ("problem=lotz", "mosa run"),
        ("run --dryrun", "Did you mean --dry-run?"),
        ("run --steps 5", "no dashes"),
        ("run steps", "not key=value"),
        ("run seed=1,2", "add -m"),
        ("run problem=tsp problem.file=a.tsp,b.tsp", "problem.file=[a.tsp,b.tsp]"),
        ("run --config-dir nowhere", "no folder"),
        ("run --config-name nothing", "--config-path"),
        ("run +experiment=cooling", "--config-dir"),
        ("run --package problem", "--cfg job"),
        ("run --experimental-rerun x", "study=FOLDER"),
        ("run hydra/launcher=rq", "basic, joblib and ray"),
        ("-sc install=tcsh", "install=bash"),
        ("report", "DIR"),
        ("report nowhere", "not a study folder"),
        ("status nowhere", "not a study folder"),
        ("sync nowhere", "not a study folder"),
        ("sync . tracking.url=x", "Did you mean tracking.uri?"),
        ("ui", "no MLflow store"),
    ],
)
def test_bad_input_gives_status_2_and_a_short_message_and_writes_nothing(
    capsys, tmp_path, words, message
):
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert message in err and len(err.splitlines()) == 1 and not out
    assert list(tmp_path.iterdir()) == []


def test_cfg_job_prints_the_settings_wherever_the_flags_stand(capsys, tmp_path):
    uri = "tracking.uri=postgresql://me:hunter2@127.0.0.1/db"
    assert main(["run", "problem=nk", "-m", "problem.size=8,9", "--cfg", "job", uri]) == 0
    text = capsys.readouterr().out
    assert yaml.safe_load(text)["problem"]["size"] == 8
    assert "problem.size=8,9" in text and "hunter2" not in text
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("flags", "printed"),
    [
        ("--cfg job --package problem.instance", "${seed}\n"),
        ("--cfg job --resolve -p problem.instance", "4\n"),
        ("--cfg job --resolve -p steps", "256\n"),
        ("--cfg job -p acceptance", "# @package acceptance\n_option_: product\n"),
        ("--cfg hydra -p hydra.sweeper.params", "# @package hydra.sweeper.params\nseed: 4,5\n"),
        ("--info defaults-tree", "mine\n  algorithm: saa\n"),
        ("--info", "| problem/nk "),
        ("-i searchpath", "/lab\n"),
    ],
)
def test_hydras_flags_show_the_composition(capsys, tmp_path, flags, printed):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/mine.yaml").write_text(
        "defaults: [problem: nk, _self_]\nproblem: {instance: '${seed}'}\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {seed: '4,5'}}}"
    )
    assert main(["run", "-cp", "lab", "-cn", "mine", *flags.split(), "steps=n**2"]) == 0
    out = capsys.readouterr().out
    assert out == printed if "--cfg" in flags else printed in out
    assert [path.name for path in tmp_path.iterdir()] == ["lab"]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("mosa re", "report"),
        ("mosa run --config-n", "--config-name"),
        ("mosa run sched", "schedule.alpha= schedule="),
        ("mosa run problem=ojzj problem.", "problem.jump= problem.size="),
        ("mosa run -m acceptance=weak,s", "acceptance=weak,strong acceptance=weak,sum"),
        ("mosa run -cd my +exp", "+experiment="),
        ("mosa run --config-dir=my +experiment=", "+experiment=cooling"),
        ("mosa run study=m", "study=my/"),
        ("mosa run hydra/launcher=j", "hydra/launcher=joblib"),
    ],
)
def test_completion_offers_commands_keys_and_values(capsys, monkeypatch, tmp_path, line, offered):
    (tmp_path / "my/experiment").mkdir(parents=True)
    (tmp_path / "my/experiment/cooling.yaml").touch()
    monkeypatch.setenv("COMP_LINE", line)
    assert main(["-sc", "query=bash"]) == 0
    found = capsys.readouterr().out.split()
    assert set(offered.split()) <= set(found) and "problem.k=" not in found
    assert all(each.startswith(line.split()[-1]) for each in found)


def test_bash_completes_what_follows_the_equals_sign(capsys):
    assert main(["run", "-sc", "install=bash"]) == 0
    ask = 'COMP_LINE="mosa run schedule=geo steps=1" COMP_POINT=21 _mosa_complete; echo $COMPREPLY'
    mosa = f'mosa() {{ "{sys.executable}" -m pipeline "$@"; }}'
    script = "\n".join([mosa, capsys.readouterr().out, ask])
    assert subprocess.check_output(["bash", "-c", script], text=True) == "geometric\n"


def test_a_dry_run_lists_the_cells_and_writes_nothing(capsys, tmp_path):
    assert main(["run", "-m", "acceptance=weak,strong", "--dry-run"]) == 0
    text = capsys.readouterr().out
    assert "weak" in text and "strong" in text
    assert list(tmp_path.iterdir()) == []


def test_a_study_is_run_inspected_and_reported_again(capsys, tmp_path):
    words = "chains=4 steps=100 exact=false tracking.enabled=false output=2024_01"
    assert main(["run", *words.split()]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["2024_01"]
    (report := tmp_path / "2024_01" / "report.html").unlink()
    assert main(["status", "2024_01"]) == 0 == main(["report", "2024_01"])
    assert report.is_file() and "done" in capsys.readouterr().out
    assert (
        yaml.safe_load((report.parent / "commands/1/overrides.yaml").read_text()) == words.split()
    )
    assert main(["run", "study=2024_01", "output=2024_01"]) == 0
    assert "1 cell, 1 already done" in capsys.readouterr().err
