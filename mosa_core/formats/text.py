"""A file as text, whatever its encoding and line ends, and errors that point into it."""

import bz2
import codecs
import gzip
import lzma
import re
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats import workbook

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password; "
    "save it as CSV, or as .xlsx without a password",
    b"\x28\xb5\x2f\xfd": "compressed by zstd; unpack it, or use gzip, xz or bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"PAR1": "a Parquet file; save it as CSV",
    b"\x93NUMPY": "a NumPy array; write it with numpy.savetxt",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; run `git lfs pull`",
    b"<!DOCTYPE": "a web page; download the raw file",
    b"<!doctype": "a web page; download the raw file",
}
_ARCHIVES: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
}
_COMMENT = re.compile(r"#(?![A-Z0-9/]+[!?]|N/A)")  # but not a spreadsheet's #REF!
_DECIMALS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


class Unrecognised(InputError):
    """The file may be of a format that is not read, so the message is to list those that are."""


@contextmanager
def guessing(name: str | None = None) -> Iterator[None]:
    """For reading a file as a format that nothing in it has confirmed. Errors give its `name`."""
    try:
        yield
    except InputError as error:
        raise Unrecognised(f"{error} (read as {name})" if name else str(error)) from None


@contextmanager
def expecting(formats: str) -> Iterator[None]:
    """Add the `formats` that are read to the error for a file that is none of them."""
    try:
        yield
    except Unrecognised as error:
        raise InputError(f"{error}. These formats are read: {formats}") from None


class Line(NamedTuple):
    number: int
    content: str
    start: int
    end: int


def quoted(found: str) -> str:
    """Show a piece of a file in a message."""
    found = found.strip()
    return repr(found if len(found) <= 40 else found[:40] + "…")


class Text:
    """The content of a file, with "\\n" line ends. `decimal` is the mark that the user named.

    `group` holds the settings that say how to read the file, for messages.
    """

    def __init__(
        self, path: str | PathLike[str], decimal: str | None = None, group: str = "problem"
    ) -> None:
        self.group = group
        if not isinstance(path, str | PathLike):
            raise InputError(f"a file must be given by its path, not {path!r}")
        if not isinstance(decimal, str | None) or decimal not in _DECIMALS:
            raise InputError(f"{group}.decimal must be point or comma, not {decimal!r}")
        self.path = Path(path).expanduser()
        self.decimal = _DECIMALS[decimal]
        self.notes: list[str] = []
        self.doubts: list[str] = []
        """The notes that tell of a guess by which a row may have been lost."""
        self.separator: str | None = None
        """What divides the cells, if the content is a workbook's sheet."""
        content = self._content().replace("\ufeff", "")
        if "\r" in content:
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "```" in content[:1000]:
            content = re.sub(r"(?m)^```\w* *$", "", content)
        self.content = content.rstrip("\x1a")  # the end-of-file mark of DOS
        if (nul := self.content.find("\0")) >= 0:
            raise self.error("a NUL byte: the file is damaged, or is not text", self.line_at(nul))
        if not re.search(r"\S", self.content):
            raise self.error("the file is empty")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._at(cause, line))

    def note(self, remark: str, line: int | None = None, doubt: bool = False) -> None:
        self.notes.append(self._at(remark, line))
        self.doubts += self.notes[-1:] if doubt else []

    @contextmanager
    def blame(self, line: int | None = None) -> Iterator[None]:
        """Name this file in an InputError from code that knows nothing of files."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error), line) from None

    def line_at(self, offset: int) -> int:
        return self.content.count("\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.content.rstrip()))

    def lines(self, start: int = 0, stop: int | None = None) -> Iterator[Line]:
        """The lines between two offsets, but for empty rows and `#` comments."""
        stop = len(self.content) if stop is None else stop
        number = self.line_at(start)
        while start < stop:
            end = self.content.find("\n", start, stop) + 1 or stop
            # A spreadsheet pads short rows with its separator.
            content = self.content[start:end].replace('"', "").strip().rstrip(",; \t")
            if content and not _COMMENT.match(content):
                yield Line(number, content, start, end)
            start, number = end, number + 1

    def count(self, what: str, found: str | float, low: int, high: int, line: int) -> int:
        """A size that the file declares, refused before anything is allocated for it."""
        try:
            value = float(found)
        except ValueError:
            raise self.error(
                f"{what} must be a whole number, not {quoted(str(found))}", line
            ) from None
        if abs(value) > 1e15:
            raise self.error(f"{what} must be from {low:,} to {high:,}, not {value:g}", line)
        with self.blame(line):
            return limits.whole(what, value, low, high)

    def _at(self, message: str, line: int | None) -> str:
        return f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}"

    def _content(self) -> str:
        file, sheet = workbook.split_sheet(str(self.path))
        data = self._bytes(Path(file))
        if not data.startswith(workbook.SIGNATURE):
            if sheet is not None:
                raise self.error("this is not a workbook, so it has no sheets")
            return self._decode(data)
        with self.blame():
            content, self.decimal, notes = workbook.read_sheet(
                data, sheet, self.decimal, self.group
            )
        self.separator = workbook.SEPARATOR
        for remark in notes:
            self.note(remark)
        return content

    def _bytes(self, path: Path) -> bytes:
        most = limits.MAX_FILE_BYTES
        too_large = self.error(f"the file is larger than the limit of {most / 2**20:g} MiB")
        packed = None
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise self.error("this is a folder, not a file")
            if status.st_size > most:
                raise too_large
            with self.blame():  # The bytes, the text and a copy with other line ends are held.
                limits.check_memory("reading this file", 3 * status.st_size)
            with path.open("rb") as file:
                top = file.peek(10)
                packed = next(
                    (k for k, (sign, _) in _ARCHIVES.items() if re.match(sign, top)), None
                )
                data = (_ARCHIVES[packed][1](file) if packed else file).read(most + 1)
        except FileNotFoundError:
            raise self.error("no such file") from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.errno:
                raise self.error(f"cannot be read: {error.strerror}") from None
            raise self.error(f"the {packed} archive is damaged or cut short") from None
        if len(data) > most:
            raise too_large
        for start, kind in _NOT_TEXT.items():
            if data.startswith(start):
                raise self.error(f"this is {kind}")
        if data.startswith((b"ustar\0", b"ustar  \0"), 257):
            raise self.error("this is a tar archive; unpack it")
        return data

    def _decode(self, data: bytes) -> str:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
        if encoding is None and abs(even - odd) > min(len(data), 1000) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        try:
            return data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            if encoding:
                raise self.error(f"the {encoding} text is damaged or cut short", line) from None
        # Digits and separators are the same in every legacy encoding, so only names can suffer.
        self.note("not UTF-8, so read as Windows-1252; save it as UTF-8 if names look wrong", line)
        return data.decode("cp1252", "replace")
