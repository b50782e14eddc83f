import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_wheel_carries_the_configuration_and_the_reports_assets(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    assets = ROOT / "pipeline" / "report" / "render" / "assets"
    assert sorted(os.listdir(site / "pipeline" / "report" / "render" / "assets")) == sorted(
        os.listdir(assets)
    )
    (site / "pipeline" / "conf" / "study" / "quickstart.yaml").rename(
        site / "pipeline" / "conf" / "study" / "from_the_wheel.yaml"
    )
    shown = subprocess.run(
        [sys.executable, "-m", "pipeline", "run", "study=from_the_wheel", "--cfg", "job"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert "name: quickstart" in shown.stdout, shown.stderr
