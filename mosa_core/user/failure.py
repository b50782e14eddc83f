"""Show what went wrong in a user's code at the user's own lines."""

import linecache
import os
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mosa_core.errors import EvaluationError, InputError

_NOT_USERS = (sysconfig.get_path("stdlib") + os.sep, f"{Path(__file__).parents[1]}{os.sep}", "<fro")


def is_users(filename: str | None) -> bool:
    """Whether a file is neither Python's, nor an installed library's, nor ours."""
    if not filename or filename.startswith(_NOT_USERS):
        return False
    return {"site-packages", "dist-packages"}.isdisjoint(filename.split(os.sep))


def place(filename: str, line: int) -> str:
    return f"{filename.removeprefix(os.getcwd() + os.sep)}, line {line}"


def users_lines(error: BaseException) -> str:
    """The last few of the user's lines that led to an exception, each on a line of its own."""
    steps = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if is_users(frame.f_code.co_filename)
    ]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        steps.append((error.filename, error.lineno))
    return "".join(
        f"\n  {place(*step)}: {linecache.getline(*step).strip()}".rstrip(": ")
        for step in steps[-4:]
    )


def failure(error: BaseException, when: str) -> EvaluationError:
    """An exception of the user's, as in "KeyError: 3, at x = [0 1]", and then their lines."""
    said = error.msg if isinstance(error, SyntaxError) else str(error)[:1000]
    explained = EvaluationError(
        f"{type(error).__name__}{': ' * bool(said)}{said}, {when}{users_lines(error)}"
    )
    explained.__cause__ = error
    return explained


@contextmanager
def blamed(when: str) -> Iterator[None]:
    """Run a user's code, and add the user's line to any error. Our own errors keep their class."""
    try:
        yield
    except EvaluationError:
        raise
    except InputError as error:
        raise type(error)(f"{error}{users_lines(error)}") from None
    except (Exception, SystemExit) as error:
        raise failure(error, when) from error
