"""One driver a folder. The system drops the lock with its process, however that ends."""

import contextlib
import errno
import os
import platform
import time
from collections.abc import Iterator
from pathlib import Path

from pipeline.folder.errors import FolderError, Unwritable
from pipeline.supported import complaint

try:
    import fcntl
except ImportError as error:  # as on Windows
    raise ImportError(complaint() or str(error)) from None

LOCK = "driver.lock"
_HELD = (errno.EAGAIN, errno.EACCES)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder for writing, or raise FolderError if another process does."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except OSError as error:
        raise Unwritable(folder, error) from error
    try:
        # `holder` takes the lock for an instant, so one refusal proves nothing.
        if not acquire(handle, 0.3):
            raise FolderError(
                f"{folder} is in use by another run ({holder(folder) or 'which has just ended'}). "
                "Wait for it, stop it, or choose another output=. `mosa status` shows its progress."
            )
        # The name only makes the message above more useful, so a full disk may go without it.
        with contextlib.suppress(OSError):
            os.ftruncate(handle, 0)
            os.write(handle, f"process {os.getpid()} on {platform.node()}".encode())
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                os.ftruncate(handle, 0)
    finally:
        os.close(handle)


def holder(folder: Path) -> str | None:
    """Name the process that holds the folder, if one does."""
    try:
        with (folder / LOCK).open(errors="replace") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in _HELD:
                    return file.read(200) or "another process"
    except OSError:
        pass
    return None


def acquire(handle: int, seconds: float) -> bool:
    """Lock an open file until it is closed. False if another process holds it for this long."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except OSError as error:
            if error.errno not in _HELD:
                return True  # Some network file systems have no locks at all.
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.03)
