"""Studies: plan a grid, run it, aggregate, track and report.

These names are the interface for Python. They load on first use, so that the `mosa` command
starts quickly.
"""

from typing import TYPE_CHECKING

from mosa_core.loading import lazy_names

if TYPE_CHECKING:
    from pipeline.api import GridSession, open_session, run_grid, run_tuning
    from pipeline.folder.study import Study, open_study
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["GridSession", "Study", "open_session", "open_study", "run_grid", "run_tuning"]
