"""Tables and findings as LaTeX and Markdown."""

import re

from pipeline.report.document import Document
from pipeline.report.figure import Headline, Table, TableEntry, Verdict
from pipeline.report.render.entries import entries
from pipeline.report.render.latex_layout import GAP, ROW_SPACE, Block, Row, lay_out
from pipeline.report.render.latex_text import latex_text

TYPE = r"\fontsize{8}{10}\selectfont\frenchspacing"
r"""Not \footnotesize, which grows with the document's type, while its page hardly does."""
SPACING = rf"\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}\renewcommand{{\arraystretch}}{{1}}"
FLOATS_HELD = 10
"""How many parts of a table LaTeX keeps in its memory before it is made to set them."""


def _caption(table: Table) -> str:
    """On paper no menu shows the baseline."""
    if not (marked := table.baselines):
        return table.caption
    return f"{table.caption} The baseline is {table.header[marked.columns[marked.chosen]]}."


def latex_table(table: Table) -> str:
    """Floats with booktabs' rules, which fit a page of one column or of two."""
    caption = ". ".join(filter(None, [table.title, _caption(table)]))
    layout = lay_out(table, caption)
    kind = "table" if layout.narrow else "table*"
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    # Floats wait in a fixed number of places, which a few tables in a row would use up.
    lines.append(rf"\extrafloats{{{min(len(layout.parts), FLOATS_HELD)}}}")
    for i, blocks in enumerate(layout.parts):
        lines += [r"\clearpage"] * (i > 0 and i % FLOATS_HELD == 0)
        lines += [rf"\begin{{{kind}}}", r"\centering"]
        if i == 0:
            lines.append(rf"\caption{{{_breakable(caption)}}}\label{{tab:{table.key}}}")
        else:
            lines.append(r"\tablename~\thetable{} (continued)\par")
        lines += [TYPE, SPACING, *(line for block in blocks for line in _tabular(block))]
        lines.append(rf"\end{{{kind}}}")
    return "\n".join(lines) + "\n"


def _breakable(caption: str) -> str:
    """A line may end within a word that is too long for one, such as a path."""
    pieces = re.sub(r"\S{20}(?=\S{5})", "\\g<0>\n", " ".join(caption.split())).split("\n")
    return r"\allowbreak{}".join(map(latex_text, pieces))


def _tabular(block: Block) -> list[str]:
    columns = "".join("r" if right else "l" for right in block.numeric)
    # The box shrinks a table only on a page narrower than the one that it was laid out for.
    lines = [r"\medskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", *_lines(block.header)]
    lines.append(r"\midrule")
    for i, row in enumerate(block.rows):
        lines += [rf"\addlinespace[{ROW_SPACE:g}pt]"] * (block.spaced and i > 0) + _lines(row)
    if block.footer:
        lines += [r"\midrule", *_lines(block.footer)]
    return [*lines, r"\bottomrule", r"\end{tabular}}\par"]


def _lines(row: Row) -> list[str]:
    def text(entry: TableEntry) -> str:
        latex = latex_text(entry.text)
        return rf"\textbf{{\boldmath {latex}}}" if entry.bold and latex else latex

    return [" & ".join(map(text, line)) + r" \\" for line in row]


def markdown_text(text: str) -> str:
    """An underscore within a word marks nothing up, so it needs no backslash."""
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Table) -> str:
    def text(entry: TableEntry) -> str:
        plain = markdown_text(entry.text)
        return f"**{plain}**" if entry.bold and plain else plain

    rows, numeric = entries(table)
    lines = [
        [markdown_text(title) for title in table.header],
        ["---:" if right else "---" for right in numeric],
        *([text(entry) for entry in row] for row in rows),
    ]
    if table.footer:
        lines.append([markdown_text(total) for total in table.footer])
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{body}\n{markdown_text(_caption(table))}\n"


def markdown_findings(document: Document) -> str:
    """The warnings, the findings, any verdicts, and each figure's caption."""
    text = markdown_text
    lines = [f"# {text(document.results.study.name)}", ""]
    for alert in document.alerts:
        lines.append(f"- {text(f'{alert.headline} {alert.text}')}")
        for message, cells in alert.messages:
            said = text("; ".join(filter(None, map(str.strip, message.splitlines()))))
            lines.append(f"  - {said} ({text(cells)})" if cells else f"  - {said}")
    lines += ["", "## Findings", ""]
    blocks = (block for section in document.sections for block in section.blocks)
    for block in (document.answer, *blocks):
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
