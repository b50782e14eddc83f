"""The examples of a new space, algorithm and metric work when they are only copied into place."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

ROOT = Path(__file__).parents[2]
GUIDES = [ROOT / f"docs/how-to/add-{what}.md" for what in ("a-space", "an-algorithm", "a-metric")]
pytestmark = pytest.mark.slow


def python(checkout, *words):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    ran = subprocess.run(
        [sys.executable, *words], cwd=checkout, env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the project, with its compiled kernels, after the guides' `cp` commands."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("mosa_core", "pipeline", "conf", "tests", "examples"):
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.tmp.*", "*.pyc*")
        )
    shutil.copy(ROOT / "pyproject.toml", folder)
    copies = [
        pair for page in GUIDES for pair in re.findall(r"(?m)^cp (\S+) (\S+)$", page.read_text())
    ]
    assert [Path(source).suffix for source, _ in copies] == [".py", ".py", ".yaml", ".py"]
    for source, target in copies:
        shutil.copy(folder / source, folder / target)
    return folder


def test_they_reach_the_summary_mlflow_the_terminal_and_the_report(checkout):
    words = "problem=python problem.file=examples/extending/budget.py algorithm=saa,threshold"
    words += " algorithm.factor=0.5,2 chains=30 steps=300 executor=inline output=out name=new"
    shown = python(checkout, "-m", "pipeline", "run", "-m", *words.split())
    summary = pd.read_csv(checkout / "out/summary.csv")
    assert summary["algorithm"].tolist() == ["saa", "threshold", "threshold"]
    assert (summary["states"] == 286).all() and (summary["reference"] == "exact").all()
    assert summary["p_pareto_exact"].notna().tolist() == [True, False, False]
    assert summary["disagreement"].isna().all()
    assert list(summary)[-2:] == ["extent", "extent_se"]
    assert re.search(r"(?m)^algorithm .* extent", shown)

    code = "from pipeline import open_study; s = open_study('out'); c = s.summary.cell[1]\n"
    code += "print(s.chain_fronts(c).to_json())"
    sets = pd.DataFrame(json.loads(python(checkout, "-c", code))).groupby("chain")
    front = pd.read_csv(checkout / f"out/references/{summary['instance'][0]}.csv")
    by_hand = ((sets.max() - sets.min()) / (front.max() - front.min())).mean(axis=1)
    assert summary["extent"][1] == pytest.approx(by_hand.mean())
    chains = pd.read_parquet(checkout / "out/chains.parquet")
    np.testing.assert_allclose(chains["extent"][chains["cell"] == summary["cell"][1]], by_hand)

    client = MlflowClient(f"sqlite:///{checkout}/mlflow.db")
    experiment = client.get_experiment_by_name("new").experiment_id
    (run,) = client.search_runs([experiment], f"tags.cell = '{summary['cell'][1]}'")
    assert run.data.params["algorithm"] == "threshold"
    assert run.data.metrics["extent"] == pytest.approx(summary["extent"][1])

    page = (checkout / "out/report.html").read_text()
    assert "Extent of the elite set against k" in page
    assert "Final extent of the elite set of each setting" in page
    assert "threshold" in page


def test_the_shared_tests_find_them_and_pass(checkout):
    folders = [
        f"tests/core/{name}/test_contract.py" for name in ("spaces", "algorithms", "scoring")
    ]
    shown = python(
        checkout, "-m", "pytest", "-rp", *folders, "-k", "Allocation or threshold or extent"
    )
    for name in ("Allocation", "threshold", "extent"):
        assert len(re.findall(rf"(?m)^PASSED .*{name}", shown)) >= 6


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_the_guides_quote_the_examples_word_for_word(page):
    sources = "".join(path.read_text() for path in (ROOT / "examples/extending").glob("*.py"))
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert blocks and [block for block in blocks if block not in sources] == []
