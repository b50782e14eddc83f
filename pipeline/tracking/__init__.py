"""MLflow as a view of the study folder.

The driver's `Tracker` hands finished cells to a child process (`worker`), so that MLflow's slow
start overlaps the study and a store that hangs can be left behind. There a `Mirror` compares the
folder with the runs that the store holds, and sends the difference.
"""

from pipeline.tracking.index import run_links
from pipeline.tracking.tracker import Tracker

__all__ = ["Tracker", "run_links"]
