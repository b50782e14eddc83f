"""The environment in which MLflow contacts nothing but its store, and gives up on that quickly."""

import os
from pathlib import Path

_SILENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_ENABLE_ASYNC_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # A request that is sent twice can create a run twice. The mirror retries, after looking,
    # and retries.py repeats only what a server has refused.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
}
_UNLESS_SET = {"MLFLOW_HTTP_REQUEST_TIMEOUT": "8", "PGCONNECT_TIMEOUT": "8"}


def mlflow_environment() -> dict[str, str]:
    """Return the environment for a child process that imports MLflow and this package."""
    environment = _UNLESS_SET | dict(os.environ) | _SILENT
    environment.pop("MLFLOW_TRACKING_URI", None)
    root = str(Path(__file__).resolve().parents[2])
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
    return environment


def server_environment() -> dict[str, str]:
    """Return the environment for MLflow's server."""
    return mlflow_environment() | {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        # A server that finds `docker` on its PATH connects to Docker's socket as it starts.
        "PATH": os.devnull,
        "GIT_PYTHON_REFRESH": "quiet",
        "PYTHONSAFEPATH": "1",
    }
