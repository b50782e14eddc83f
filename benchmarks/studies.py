"""Run `mosa` in a process of its own, and measure what it cost."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

_DRIVER = """
import json, resource, sys, time
from pipeline.cli import main
status = main(sys.argv[2:])
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
open(sys.argv[1], "w").write(json.dumps([status, peak]))
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Of the command and of the processes that it waited for. Ray's workers are not among them."""
    peak_bytes: int
    """The most memory that the driver held."""
    disk_bytes: int


def measure(
    words: str, expect: int = 0, folder: Path | None = None, env: dict[str, str] | None = None
) -> Cost:
    """Run `mosa WORDS` in `folder`, or in a new one that is then deleted. `env` is added."""
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        facts, where = Path(scratch, "facts.json"), folder or Path(scratch)
        cpu, began = _children_cpu(), time.perf_counter()
        command = [sys.executable, "-c", _DRIVER, str(facts), *words.split()]
        settings = os.environ | (env or {})
        done = subprocess.run(command, cwd=where, env=settings, capture_output=True, text=True)
        wall, cpu = time.perf_counter() - began, _children_cpu() - cpu
        status, peak = json.loads(facts.read_text()) if facts.exists() else (None, 0)
        if status != expect:
            raise RuntimeError(f"mosa {words} ended with {status}:\n{done.stderr}")
        files = (path for path in where.rglob("*") if path.is_file())
        return Cost(wall, cpu, peak, sum(path.stat().st_size for path in files))


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
