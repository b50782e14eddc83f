"""The systems that studies run on.

The Makefile runs this file before anything is installed, so it must work alone, on any Python 3.
"""

import sys

OLDEST, NEWEST = (3, 11), (3, 14)
"""Ray has no build for a later Python. `requires-python` in pyproject.toml gives the same range."""


def complaint() -> str:
    """Return one line that says what is supported, or nothing if this system is."""
    python, windows = tuple(sys.version_info[:2]), sys.platform == "win32"
    if OLDEST <= python <= NEWEST and not windows:
        return ""
    oldest, newest, found = (f"{major}.{minor}" for major, minor in (OLDEST, NEWEST, python))
    return (
        f"mosa-pipeline needs Python {oldest} to {newest} on Linux (on Windows, use WSL), "
        f"but this is Python {found}{' on Windows' * windows}"
    )


if __name__ == "__main__":
    sys.exit(f"{complaint()}. Choose one with make PYTHON=python3.11" if complaint() else 0)
