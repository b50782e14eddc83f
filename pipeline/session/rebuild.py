"""`mosa report`: the tables again, from the folder alone, with no instance file or user's code."""

import contextlib
from pathlib import Path

from mosa_core.errors import EvaluationError
from pipeline import report
from pipeline.aggregate.tables import write_tables
from pipeline.compute.process.pool import Pool
from pipeline.compute.signals import Stop
from pipeline.display.progress import Progress
from pipeline.display.text import say, warn
from pipeline.folder.checksums import compare_checksums
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.lock import locked
from pipeline.folder.meta import read_meta
from pipeline.folder.store import FolderStore
from pipeline.folder.study import Study, open_study
from pipeline.report.render.selection import Selection
from pipeline.session.scoring import stoppable_scorer


def report_again(folder: Path, export: Selection | None, baseline: str | None = None) -> None:
    """The whole command. A signal raises KeyboardInterrupt."""
    stop, progress = Stop(), Progress(quiet=False)
    with stop.listening():
        with progress:
            study = rebuild(folder, stop, progress)
        with stop.at_once():
            with progress:
                progress.show("Writing the report")
                page = report.write_report(study, baseline=baseline)
            say(f"Report: {page}")
            for warning in study.warnings:
                say(f"WARNING: {warning}")
            if export and export.has_report:
                with progress:
                    progress.show("Preparing the figures and tables")
                    files, remarks = report.export_report(
                        study, export, baseline, stop, progress.count
                    )
                say(f"Figures and tables: {files}")
                for remark in remarks:
                    say(f"WARNING: {remark}")
            if export and export.has_runs:
                with progress:
                    progress.show("Writing the runs")
                    files, remarks = report.export_ioh(study)
                say("\n".join([f"Runs for IOHinspector: {files}", *remarks]))


def rebuild(folder: Path, stop: Stop | None = None, progress: Progress | None = None) -> Study:
    """If a metric fails or a stop is asked, the tables stay as they were."""
    stop, progress = stop or Stop(), progress or Progress(quiet=True)
    with contextlib.suppress(Damaged):
        read_meta(folder)  # Refuses what is no study before the lock is made in it.
    with locked(folder), Pool(warn) as pool:
        store = FolderStore(folder, repair=True)
        if not store.cells() and (folder / "summary.csv").exists():
            raise FolderError(
                f"{folder} has lost the records of its cells in store/cells, so its tables are "
                "left as they are. The `mosa run` command that made the study repairs it."
            )
        compare_checksums(store)
        scorer = stoppable_scorer(store, pool, stop, afresh=True, show=progress.show)

        def before_writing() -> None:
            if stop.asked:
                raise KeyboardInterrupt
            for failure in scorer.failures.values():
                raise EvaluationError(f"{failure}\nThe tables and the report are as they were.")
            progress.show("Writing the tables")

        write_tables(scorer, store.meta(folder.resolve().name), before_writing)
        for damage in store.damaged.values():
            warn(f"{damage}.")
        return open_study(folder)
