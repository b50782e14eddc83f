import pytest

from pipeline.folder.study import InstanceInfo
from tests.pipeline.report.browser import browser, visit  # noqa: F401
from tests.pipeline.report.synthetic import sweep, synthetic_study

AWKWARD = ["<script>alert(1)</script>", "=1+1", "50%_a&b"]


@pytest.fixture
def awkward_study(tmp_path):
    """Every text that a user chooses is one that HTML, a spreadsheet or LaTeX would run."""
    study = synthetic_study(tmp_path, sweep({"acceptance": [*AWKWARD, "broken"]}), checkpoints=6)
    study.meta["name"] = "</title><script>alert(2)</script>"
    study.meta["commands"] = [{"command": "mosa run name='<b>$x^$</b>'"}]
    study.summary["error"] = [None, None, None, "<img src=x onerror=alert(3)>"]
    study.summary["status"] = ["done", "done", "done", "failed"]
    study.summary["instance_label"] = r"$\bad{$ <!--"
    study.instance = lambda _: InstanceInfo("", ("=1+1", "50%_a&b"), (False, False))
    return study
