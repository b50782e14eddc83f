"""The report: one offline page, and its figures and tables as files for a paper."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.folder.study import Study

__all__ = ["export", "export_ioh", "write_report"]


def write_report(study: Study) -> Path:
    """Write report.html and comparisons.csv into the study's folder, and return the page's path."""
    from pipeline.compare.table import comparisons_csv
    from pipeline.folder import comparisons
    from pipeline.folder.atomic import write_bytes
    from pipeline.report.document import build
    from pipeline.report.render.page import render

    path, document = study.path / "report.html", build(study)
    tests = comparisons_csv(document.comparisons)
    write_bytes(study.path / comparisons.NAME, tests.encode(errors="replace"))
    write_bytes(path, render(document).encode(errors="replace"))
    return path


def export(study: Study) -> Path:
    """Write every figure and table as files under the study's export/, and return that folder."""
    from pipeline.report.document import build
    from pipeline.report.render.files import write_files

    folder = study.path / "export"
    write_files(build(study), folder)
    return folder


def export_ioh(study: Study) -> tuple[Path, list[str]]:
    """Write the runs for IOHinspector. Return their folder, and remarks on what they hold."""
    from pipeline.report.render.ioh import write_ioh

    folder = study.path / "export" / "ioh"
    return folder, write_ioh(study, folder)
