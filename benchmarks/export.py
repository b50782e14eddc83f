"""How long an export of 96 cells takes, on one core and on all, whole and in part."""

import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

from mosa_core import resources
from pipeline.report import export
from tests.pipeline.report.synthetic import RULES, sweep, synthetic_study

AXES: dict[str, list[Any]] = {
    "problem.size": [8, 12, 16, 20],
    "acceptance": list(RULES)[:4],
    "schedule": ["logarithmic", "geometric", "linear"],
    "steps": [1000, 10_000],
}


def main() -> None:
    cores = resources.cores()
    cases = [(1, None, None), (cores, None, None), (cores, None, "pdf"), (cores, "p_pareto", "pdf")]
    for count, only, format in cases:
        with tempfile.TemporaryDirectory() as folder:
            study = synthetic_study(
                Path(folder), sweep(AXES), lambda s: RULES[s["acceptance"]], exact=True
            )
            with mock.patch.object(resources, "cores", return_value=count):
                start = time.perf_counter()
                files = len(list(export(study, only=only, format=format).glob("*/*")))
            seconds = time.perf_counter() - start
        print(f"cores={count} only={only} format={format}: {files} files in {seconds:.1f} s")


if __name__ == "__main__":
    main()
