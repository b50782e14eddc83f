"""Tables and findings as LaTeX and Markdown."""

import re

from pipeline.report.document import Document
from pipeline.report.figure import Headline, Table, Verdict
from pipeline.report.render.entries import entries
from pipeline.wording import SUBSCRIPTED

LONG_TABLE = 40

# pdfLaTeX reads no Greek or mathematical signs in text.
LATEX = str.maketrans(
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
        "\n": " ",
        "\r": " ",
        "…": r"\dots{}",
        "–": "--",
    }
    | {
        sign: rf"\ensuremath{{{command}}}"
        for sign, command in {
            "−": "-",
            "±": r"\pm",
            "×": r"\times",
            "·": r"\cdot",
            "≤": r"\le",
            "≥": r"\ge",
            "∈": r"\in",
            "∞": r"\infty",
            "→": r"\to",
            "Σ": r"\Sigma",
            "Θ": r"\Theta",
            "α": r"\alpha",
            "ε": r"\varepsilon",
            "λ": r"\lambda",
            "ρ": r"\rho",
        }.items()
    }
)


def latex_text(text: str) -> str:
    parts = SUBSCRIPTED.split(text)
    return "".join(
        rf"\textsubscript{{{part}}}" if i % 3 == 2 else part.translate(LATEX)
        for i, part in enumerate(parts)
    )


def latex_table(table: Table) -> str:
    """A float with booktabs' rules; a long table breaks across pages instead."""
    rows, numeric = entries(table)
    columns = "".join("r" if right else "l" for right in numeric)
    lines = [table.header, *([entry.text for entry in row] for row in rows)]
    header, *body = (" & ".join(map(latex_text, line)) + r" \\" for line in lines)
    caption = latex_text(". ".join(filter(None, [table.title, table.caption])))
    caption = rf"\caption{{{caption}}}\label{{tab:{table.key}}}"
    if len(rows) > LONG_TABLE:
        start = [r"% Needs \usepackage{booktabs,longtable}", r"{\scriptsize"]
        start += [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        head, end = [r"\toprule", header, r"\midrule"], [r"\end{longtable}}"]
        head = [*head, r"\endfirsthead", *head, r"\endhead"]
    else:
        start = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table}",
            r"\centering",
            caption,
        ]
        start += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        start += [rf"\begin{{tabular}}{{{columns}}}"]
        head, end = [r"\toprule", header, r"\midrule"], [r"\end{tabular}}", r"\end{table}"]
    return "\n".join([*start, *head, *body, r"\bottomrule", *end]) + "\n"


def markdown_text(text: str) -> str:
    """An underscore within a word marks nothing up, so it needs no backslash."""
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Table) -> str:
    rows, numeric = entries(table)
    lines = [
        [markdown_text(title) for title in table.header],
        ["---:" if right else "---" for right in numeric],
        *([markdown_text(entry.text) for entry in row] for row in rows),
    ]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{body}\n{markdown_text(table.caption)}\n"


def markdown_findings(document: Document) -> str:
    """The warnings, the findings, any verdicts, and each figure's caption."""
    text = markdown_text
    lines = [f"# {text(document.results.study.name)}", ""]
    for alert in document.alerts:
        lines.append(f"- {text(f'{alert.headline} {alert.text}')}")
        lines += [f"  - {text(message)} ({text(cells)})" for message, cells in alert.messages]
    lines += ["", "## Findings", ""]
    for block in (block for section in document.sections for block in section.blocks):
        if isinstance(block, Headline):
            lines.append(f"- **{text(block.text)}**")
            lines += [f"  - {text(detail)}" for detail in (*block.details, *block.caveats)]
    for finding in document.findings:
        lines.append(f"- **{text(finding.headline)}**")
        lines += [f"  - {text(detail)}" for detail in finding.details]
    lines += ["", text(document.correction)]
    for section in document.sections:
        verdicts = [block for block in section.blocks if isinstance(block, Verdict)]
        if verdicts or section.figures():
            lines += ["", f"## {text(section.title)}", ""]
        lines += [f"- **{text(v.claim)}** ({v.word}) {text(v.text)}" for v in verdicts]
        lines += [f"- `{f.key}`: {text(f.title)}. {text(f.caption)}" for f in section.figures()]
    return "\n".join(lines) + "\n"
