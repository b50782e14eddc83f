"""One number as people write it: 1,234.5, 1.234,5, 1 234,5, −3 or 1e6."""

import re

_TO_ASCII = str.maketrans(
    "０１２３４５６７８９．，＋－−–\u00a0\u202f\u2009’", "0123456789.,+---   '"
)
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
MARK_NAMES = {".": "point", ",": "comma"}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    cell = cell.strip().translate(_TO_ASCII)
    return {
        mark: float(cell.translate(_TO_PLAIN[mark]))
        for mark, spelling in _SPELLING.items()
        if spelling.fullmatch(cell)
    }
