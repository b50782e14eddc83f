"""Print, as requirements for pip, the lowest version that pyproject.toml allows of each library.

A resolver's own "lowest" mode would move a library up, without a word, when two bounds conflict.
"""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = project["dependencies"]
for extra in ("cluster", "postgres", "pymoo"):
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    if not (bound := re.match(r"([\w.-]+)[^>]*>=([\d.]+)", requirement)):
        raise SystemExit(f"pyproject.toml gives no lowest version in {requirement!r}")
    print(f"{bound[1]}=={bound[2]}")
