"""Tracking addresses: the default, their absolute form, and their form without secrets."""

import os
import re
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

from mosa_core.errors import InputError

_SQLITE = "sqlite:///"
_DATABASES = ("postgresql", "mysql", "mssql")
_MASK = "***"
# A folder's name may hold a ? too, so only a last `?key=value` gives SQLite's options.
_OPTIONS = re.compile(r"\?\w+=[^/]*$")
# Up to the last @, since people paste passwords that hold @ or / without escaping them.
_USER = re.compile(r"(?<=://)(?!/)\S*(?=@)")
_QUERY = re.compile(
    r"(?i)([?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth|credential)[\w.-]*=)([^&;\s'\"]*)"
)


def store_address(given: str | None, base: Path) -> str:
    """Return the address of the store in use, valid from any working directory.

    The path in an SQLite address that it returns is plain text, with no character escaped.
    """
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
    if uri.startswith(_SQLITE):
        path = _sqlite_parts(uri)[0]
        if path and path != ":memory:":
            file, decoded = (base / os.path.expanduser(each) for each in (path, unquote(path)))
            # An address that another program wrote may have its folder's spaces as %20.
            if not os.path.isdir(file.parent) and os.path.isdir(decoded.parent):
                file = decoded
            return with_file(uri, os.path.normpath(file))
    if re.match(rf"(https?|azureml|{'|'.join(_DATABASES)})(\+\w+)?://.|databricks|arn:", uri):
        return uri
    key = "tracking.uri" if given else "MLFLOW_TRACKING_URI"
    shown = redact(uri) if "://" in uri else uri.rpartition("@")[2]
    raise InputError(
        f"{key}={shown} is not the address of a database or a server. Write sqlite:///mlflow.db, "
        "http://HOST:5000 or postgresql://HOST/DATABASE, or set tracking.enabled=false"
    )


def with_driver(uri: str) -> str:
    """Name the PostgreSQL driver that is installed: SQLAlchemy's default varies by release."""
    if uri.startswith("postgresql://"):
        for driver in ("psycopg2", "psycopg"):
            if find_spec(driver):
                return uri.replace("://", f"+{driver}://", 1)
    return uri


def sqlite_file(uri: str) -> Path | None:
    """Return the file of an SQLite store."""
    return Path(_sqlite_parts(uri)[0]) if uri.startswith(_SQLITE) else None


def with_file(uri: str, file: Path | str) -> str:
    """Return an SQLite address with the same options and another file."""
    return f"{_SQLITE}{file}{_sqlite_parts(uri)[1]}"


def _sqlite_parts(uri: str) -> tuple[str, str]:
    rest = uri.removeprefix(_SQLITE)
    options = _OPTIONS.search(rest)
    return (rest[: options.start()], options.group()) if options else (rest, "")


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def is_database(uri: str) -> bool:
    return uri.startswith(("sqlite", *_DATABASES))


def public(uri: str) -> str:
    """Return the address without its secrets. It names the store in the study folder."""
    if uri.startswith(_SQLITE):
        return uri
    scheme, mark, rest = uri.partition("://")
    rest = _QUERY.sub(lambda match: match[1][0], rest)
    user, at, place = rest.rpartition("@")
    # A lone word before the @ of a server's address is a token; a database's is a user.
    name = user.partition(":")[0] if is_database(uri) else ""
    place = re.sub(r"(?<=[?&])&+", "", place).rstrip("?&;/")
    return f"{scheme}{mark}{name}{at if name else ''}{place}"


def redact(text: str, uri: str = "") -> str:
    """Mask the secrets of every address in `text`, and those of `uri` wherever they stand."""
    for secret in _secrets(uri):
        text = text.replace(secret, _MASK)
    text = _QUERY.sub(rf"\1{_MASK}", text)
    return _USER.sub(_masked_user, text)


def _masked_user(match: re.Match[str]) -> str:
    name, colon, _ = match.group().partition(":")
    return f"{name}:{_MASK}" if colon else _MASK


def _secrets(uri: str) -> list[str]:
    if uri.startswith(_SQLITE):
        return []
    user = _QUERY.sub("", uri).partition("://")[2].rpartition("@")[0]
    password = user.partition(":")[2] or ("" if is_database(uri) else user)
    # A parser that cuts a password at an @ or a / quotes the pieces in its error.
    found = [password, *re.split("[@/:?#]", password), *(m[2] for m in _QUERY.finditer(uri))]
    found += [unquote(each) for each in found]
    return sorted({each for each in found if len(each) > 2}, key=len, reverse=True)
