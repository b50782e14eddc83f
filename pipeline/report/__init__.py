"""The report: one offline page, and its figures and tables as files for a paper."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.compute.signals import Stop
    from pipeline.folder.study import Study
    from pipeline.report.render.files import OnProgress
    from pipeline.report.render.selection import Selection, Words

__all__ = ["export", "export_ioh", "write_report"]


def write_report(study: Study, *, baseline: str | None = None) -> Path:
    """Write report.html and comparisons.csv into the study's folder, and return the page's path.

    `baseline` names the setting against which the table of results marks the others.
    """
    from pipeline.compare.table import comparisons_csv
    from pipeline.folder import comparisons
    from pipeline.folder.atomic import write_bytes
    from pipeline.report.document import build
    from pipeline.report.render.page import render

    path, document = study.path / "report.html", build(study, baseline)
    tests = comparisons_csv(document.comparisons)
    write_bytes(study.path / comparisons.NAME, tests.encode(errors="replace"))
    write_bytes(path, render(document).encode(errors="replace"))
    return path


def export(
    study: Study, *, only: Words = None, format: Words = None, baseline: str | None = None
) -> Path:
    """Write figures and tables as files under the study's export/, and return that folder.

    `only` names figures, tables or sections, and may hold globs. `format` is any of pdf, svg, png,
    csv, tex, md and ioh. Each is a text or a list, and by default all but ioh is written. If files
    of an earlier export are left that no longer show the study, a warning says so.
    """
    from pipeline.compute.signals import Stop
    from pipeline.report.render.selection import Selection

    selection, stop, remarks = Selection.of(only, format), Stop(), []
    with stop.listening(), stop.at_once():
        if selection.has_report:
            remarks += export_report(study, selection, baseline, stop)[1]
        if selection.has_runs:
            remarks += export_ioh(study)[1]
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return study.path / "export"


def export_report(
    study: Study,
    selection: Selection,
    baseline: str | None,
    stop: Stop,
    on_progress: OnProgress = lambda *_: None,
) -> tuple[Path, list[str]]:
    """Write the chosen figures and tables. Return their folder, and any warning about it."""
    from pipeline.report.document import build
    from pipeline.report.render.files import write_files
    from pipeline.report.render.written import NOTICE
    from pipeline.wording import counted, listing

    def tell(text: str, done: int, total: int) -> None:
        # Python drops a KeyboardInterrupt in a finaliser, of which matplotlib runs thousands.
        if stop.asked:
            raise KeyboardInterrupt
        on_progress(text, done, total)

    folder = study.path / "export"
    document = build(study, baseline, whole=True)
    if not (outdated := write_files(document, folder, selection, tell)):
        return folder, []
    return folder, [
        f"{counted(len(outdated), 'file')} of an earlier export may not show the study as it is "
        f"now: {listing(outdated, 4)}. See {folder / NOTICE}, or export everything again."
    ]


def export_ioh(study: Study) -> tuple[Path, list[str]]:
    """Write the runs for IOHinspector. Return their folder, and remarks on what they hold."""
    from pipeline.report.render.ioh import write_ioh

    folder = study.path / "export" / "ioh"
    return folder, write_ioh(study, folder)
