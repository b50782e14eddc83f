import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# MLflow reads these when it is imported, and calls out without them.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["MLFLOW_DISABLE_AGENT_HINT"] = "1"
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("RAY_ADDRESS", None)
os.environ.pop("MOSA_UI_PORT", None)
os.environ.pop("COLUMNS", None)

# Compiling makes many objects and little garbage. The `mosa` command sets the same threshold.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark instances, which is not part of this repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MOSA_DATA", beside))
    if not (folder / "mqap").is_dir():
        pytest.skip("the public benchmark instances are absent: set MOSA_DATA to their folder")
    return folder
