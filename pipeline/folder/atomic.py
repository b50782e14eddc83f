"""Writes that leave either the old file or the whole new one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from pipeline.folder.errors import Unwritable

UNFINISHED = ".unfinished"


@contextlib.contextmanager
def replacing(path: Path, unlocked: bool = False) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block ends well.

    A study's own files are not forced to disk: one that a power cut tears fails its checksum and is
    made again. An `unlocked` file lies outside a study. It has no checksum, so it is forced to
    disk, and other processes may be writing it too, so each has a scratch path of its own.
    """
    scratch = path.with_name(path.name + f".{os.getpid()}" * unlocked + UNFINISHED)
    try:
        # A shared folder could hold a link of this name, and a write would follow it.
        scratch.unlink(missing_ok=True)
        yield scratch
        if unlocked:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        os.replace(scratch, path)
    except BaseException as error:
        with contextlib.suppress(OSError):
            scratch.unlink()
        if isinstance(error, OSError):
            raise Unwritable(path, error) from error
        raise


def write_bytes(path: Path, content: bytes, unlocked: bool = False) -> None:
    with replacing(path, unlocked) as scratch:
        try:
            scratch.write_bytes(content)
        except FileNotFoundError:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(content)


def write_if_changed(path: Path, content: bytes) -> None:
    """Leave a file alone that already has this content: replacing one is slow on ext4."""
    with contextlib.suppress(OSError):
        if path.read_bytes() == content:
            return
    write_bytes(path, content)


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise Unwritable(path, error) from error
