"""The report's colours for MLflow's runs. Tracking is a stage, so it cannot ask the report."""

from pathlib import Path

from pipeline.folder.study import open_study


def run_colors(folder: Path) -> dict[str, str]:
    """Each cell's colour, or none at all if the tables cannot be drawn."""
    try:
        from pipeline.report.cell_colors import cell_colors

        return cell_colors(open_study(folder))
    except Exception:  # The runs are still worth sending, and writing the report names the fault.
        return {}
