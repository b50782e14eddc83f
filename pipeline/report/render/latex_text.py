"""Any text as ASCII that pdfLaTeX sets without a package, and how wide it will be."""

import re
import unicodedata
from functools import lru_cache

from pipeline.wording import SUBSCRIPTED

GOES_ON = "↩"
"""Ends a line that had to be broken inside a word."""

_LOWER_GREEK = (
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o "
    r"\pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega"
)
_UPPER_GREEK = r"\Gamma \Delta \Theta \Lambda \Xi \Pi \Sigma \Upsilon \Phi \Psi \Omega"
_SIGNS = r"- \pm \times \le \ge \ne \approx \in \infty \to \leftarrow \surd"
_MATHEMATICS = (
    dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _LOWER_GREEK.split(), strict=True))
    | dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _UPPER_GREEK.split(), strict=True))
    | dict(zip("−±×≤≥≠≈∈∞→←√", _SIGNS.split(), strict=True))
    | {"·": r"\cdot", "µ": r"\mu", "°": r"^\circ", "†": r"\dagger", GOES_ON: r"\hookleftarrow"}
    | {sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)
_LETTERS = dict(zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", *"oOlLi"], strict=True))
_COMMANDS = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        # Curled quotation marks would spoil a command that a reader copies.
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "‘": "{`}",
        "’": "{'}",
        "“": "{``}",
        "”": "{''}",
        "…": r"\dots{}",
        "–": "{--}",
        "—": "{---}",
    }
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
    | {letter: rf"\{command}{{}}" for letter, command in _LETTERS.items()}
    | {sign: rf"\ensuremath{{{command}}}" for sign, command in _MATHEMATICS.items()}
)
_ACCENTS = {
    unicodedata.lookup(f"COMBINING {name}"): command
    for name, command in {
        "GRAVE ACCENT": "`",
        "ACUTE ACCENT": "'",
        "CIRCUMFLEX ACCENT": "^",
        "TILDE": "~",
        "MACRON": "=",
        "BREVE": "u",
        "DOT ABOVE": ".",
        "DIAERESIS": '"',
        "RING ABOVE": "r",
        "DOUBLE ACUTE ACCENT": "H",
        "CARON": "v",
        "DOT BELOW": "d",
        "CEDILLA": "c",
    }.items()
}
_APOSTROPHE = re.compile(r"(?<=[^\W\d_])'(?=[^\W\d_])")
_LIGATURES = ("--", ",,")

# The widths of Computer Modern at 8 pt, rounded up. Times and most other fonts are narrower.
_POINTS = {
    sign: points
    for points, signs in {
        2.4: "il.,:;![]|‘’·ı",
        2.85: " -fjł",
        3.35: "()rstI",
        3.8: "cez",
        4.05: "?_",
        4.26: "0123456789ago/*$\\{}~^\"“”'`–ßø",
        4.55: "kqvxyJ",
        4.8: "bdhnpuS",
        5.6: "FLZŁαβγδεζηθικλμνξοπρςστυφχψωµ∈",
        6.25: "ABCEPRTwæΓΛΞΣΥΦΩ",
        6.65: "DGHKNOQUVXY+=<>&@−±×≤≥≠≈œØΘΠΨ",
        7.1: "m#%Δ√",
        9.4: GOES_ON,
        11.3: "…",
    }.items()
    for sign in signs
}
_WIDEST = 8.8
_BOLD = 1.16


def latex_text(text: str) -> str:
    parts = SUBSCRIPTED.split(_APOSTROPHE.sub("’", unicodedata.normalize("NFC", text)))
    return "".join(
        rf"\textsubscript{{{part}}}" if i % 3 == 2 else _escaped(part)
        for i, part in enumerate(parts)
    )


def text_width(text: str, bold: bool = False) -> float:
    """In points, at a type size of 8 pt. It errs on the wide side."""
    return sum(_character(sign)[1] for sign in text) * (_BOLD if bold else 1)


def _escaped(text: str) -> str:
    return "".join(
        _character(sign)[0] + "{}" * text.startswith(_LIGATURES, i) for i, sign in enumerate(text)
    )


@lru_cache(maxsize=4096)
def _character(sign: str) -> tuple[str, float]:
    """Its LaTeX and its width. One that the standard fonts lack is given by number: [U+4E2D]."""
    if sign in _COMMANDS or " " <= sign <= "~":
        return _COMMANDS.get(sign, sign), _POINTS.get(sign, _WIDEST)
    if sign.isspace():
        return _character(" ")
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = letter == "i" and _ACCENTS[marks[0]] not in "cd"
        latex = "\\" + _ACCENTS[marks[0]] + (r"{\i}" if dotless else f"{{{letter}}}")
        return latex, _character(letter)[1]
    number = f"[U+{ord(sign):04X}]"
    return _escaped(number), text_width(number)
