"""Tell the format of a file or folder of runs, and list them."""

import re
from pathlib import Path

from mosa_core.errors import InputError
from mosa_core.formats.runs import ioh, plain, table
from mosa_core.formats.runs.listing import Listing, Request
from mosa_core.formats.text import Text, expecting, guessing

FORMATS = (
    "rows of numbers, with an empty line between runs; a table with a header; Optuna's trials; "
    "IOHprofiler's files"
)

_NO_RUN = re.compile(r"(?i)\..*|readme.*|licen[cs]e.*|.*\.md|.*~|~\$.*|thumbs\.db|desktop\.ini")


def list_runs(path: Path, request: Request) -> Listing:
    with expecting(FORMATS):
        return _of_path(path, request)


def _of_path(path: Path, request: Request) -> Listing:
    if not path.is_dir():
        return _of_file(request.text(path), request)
    try:
        if indexes := ioh.indexes(path):
            return ioh.read(path, indexes, request)
        inside = [each for each in path.iterdir() if not _NO_RUN.fullmatch(each.name)]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    files = sorted((each for each in inside if not each.is_dir()), key=_natural)
    if not files:
        raise InputError(f"{path}: the folder has neither files of runs nor IOHprofiler's JSON")
    listing = Listing([])
    if len(files) < len(inside):
        listing.notes.append(f"{path}: left out the folders inside it")
    for file in files:
        text = request.text(file)
        own = _of_file(text, request, alone=len(files) == 1)
        if listing.runs and (own.sign, own.unnamed) != (listing.sign, listing.unnamed):
            raise text.error(f"its format is not that of {files[0].name}")
        listing.runs += own.runs
        # What holds for every file is said once.
        listing.notes += [note.replace(str(file), str(path), 1) for note in own.notes]
        listing.sign, listing.unnamed = own.sign, own.unnamed
        listing.exponents |= own.exponents
        listing.names_runs |= own.names_runs
    return listing


def _of_file(text: Text, request: Request, alone: bool = True) -> Listing:
    if ioh.is_index(text):
        return ioh.read(text.path, [text.path], request)
    if ioh.is_data(text):
        return Listing(ioh.read_data(text, request), text.notes)
    if columns := table.find_table(text):
        runs = table.read(columns, request)
    else:
        with guessing():
            runs = plain.read(text, request)
    named = columns is not None and table.names_runs(columns)
    if len(runs) > 1 and not (alone or named):
        raise runs[1].error("a gap above this line begins a second run, but each file must be one")
    unnamed = columns is None and runs[0].solutions is not None
    exponents = bool(re.search(r"\d[eE]\+?\d", text.content))
    return Listing(runs, text.notes, unnamed=unnamed, exponents=exponents, names_runs=named)


def _natural(path: Path) -> str:
    """run2 comes before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
