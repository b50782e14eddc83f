"""A command gives the cells that Hydra's own basic sweeper gives as jobs."""

import shlex
import sys

import hydra
import pytest
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from pipeline.plan.build import Draft
from pipeline.plan.catalog import CONF, GROUPS, Catalog, flatten, is_study_wide

FILES = {
    "experiment/cooling": """
defaults:
  - override /problem: ubqp
chains: 200
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem.size: 5,7
      acceptance: product,sum
""",
    "experiment/child": """
defaults: [cooling, /budget: short, _self_, override /problem: nk]
problem: {k: 3}
hydra: {sweeper: {params: {acceptance: weak, seed: 'range(1,2)'}}}
""",
    "experiment/nested": """
defaults: [override /problem: nk, override /schedule: slow]
problem: {size: 6, instance: '${seed}'}
schedule: {start: 1e2}
acceptance: {weights: [1, 2]}
hydra: {sweeper: {params: {seed: '3,4'}}}
""",
    "experiment/variables": """
bits: 4
seeds: 5,6
problem: {size: '${bits}'}
hydra: {mode: MULTIRUN, sweeper: {params: {seed: '${seeds}', +budget: 'short,long'}}}
""",
    "experiment/once": """
hydra: {sweeper: {params: {seed: '1,2', problem.size: 4, checkpoints: '${chains}'}}}
""",
    "budget/short": "steps: 100\nchains: 3",
    "budget/long": "steps: 1e4",
    "schedule/slow": "defaults: [geometric, _self_]\nalpha: 0.999",
    "tuned/ubqp_linear": "schedule: {start: 70}",
    "mine": "defaults: [config, budget: long, _self_, override problem: ojzj]\nproblem: {jump: 3}",
    "early": "defaults: [_self_, config]\nchains: 9\nproblem: {size: 4}",
    "special": "defaults: [config, 'optional tuned': '${problem}_${schedule}', _self_]",
}
COMMANDS = [
    "+experiment=cooling",
    "+experiment=cooling problem.size=4 acceptance=sum seed=1,2",
    "+experiment=cooling problem=nk acceptance=weak",
    "+experiment=child budget=long",
    "+experiment=nested",
    "-m +experiment=nested schedule.alpha=0.9 ~acceptance.weights",
    "+experiment=variables bits=6",
    "-m +experiment=once chains=7",
    "-m +experiment=cooling,nested",
    "-m +budget=glob(*) 'acceptance=choice(weak)'",
    "-m problem=ubqp 'problem.size=range(4,7,2)' 'acceptance.weights=[1,2],[2,1]'",
    "-cn mine -m budget=short,long",
    "-cn early -m problem=lotz,nk",
    "-cn special -m problem=ubqp,lotz schedule=linear,constant",
]


def hydras_jobs(words, monkeypatch):
    """Run an application on conf/, and return the settings of each job."""
    jobs = []

    @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
    def application(config):
        tree = OmegaConf.to_container(config, resolve=True)
        jobs.append(flatten(tree) | {g: HydraConfig.get().runtime.choices[g] for g in GROUPS})

    # It composes each job once more to check it, and that doubles the time.
    monkeypatch.setattr(BasicSweeper, "validate_batch_is_legal", lambda *_: None)
    quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.output_subdir=null"]
    flags = [word for word in words if "=" not in word and word[0] != "~"]
    settings = [word for word in words if word not in flags]
    monkeypatch.setattr(sys, "argv", ["app", "--config-dir", "my", *flags, *settings, *quiet])
    application()
    return jobs


def cell_of(job, catalog):
    """The one cell that has a job's values, planned without any of the configs."""
    catalog.compose((group, job[group]) for group in GROUPS)
    options = [catalog.root, *(catalog.option(group, job[group]) for group in GROUPS)]
    ignored = {key for option in options for key, _ in option.ignored(job)}
    keys = [key for key in job.keys() - ignored if catalog.knows(key) and not is_study_wide(key)]
    (cell,) = Draft({key: [job[key]] for key in keys}, catalog).plan("").cells
    return cell


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_the_cells_are_the_jobs_of_hydras_sweeper(plan, configs, monkeypatch, command):
    configs(FILES)
    words = shlex.split(command)
    catalog = Catalog(["my"])
    expected = [cell_of(job, catalog) for job in hydras_jobs(words, monkeypatch)]

    name = words[1] if words[0] == "-cn" else None
    settings = [word for word in words if "=" in word or word[0] == "~"]
    found = plan(settings, ["my"], "-m" in words, config_name=name).cells
    assert {c.id: c.settings for c in found} == {c.id: c.settings for c in expected}
    if "variables" not in command:  # a swept group of the user's own always changes slowest here
        assert [cell.id for cell in found] == [cell.id for cell in expected]
