"""Compiling exported tables, as a paper's author would."""

import re
import shutil
import subprocess

import pytest

from pipeline.report.document import build
from pipeline.report.render.typesetting import latex_table

# With \resizebox at work, a table of any width would pass, in type too small to read.
DOCUMENT = r"""\documentclass[%s]{article}
\usepackage{booktabs,graphicx}
\renewcommand{\resizebox}[3]{#3}
\begin{document}
\input{tables}
\end{document}
"""
COMPLAINT = re.compile(r"(?m)^(?:! |Overfull|Missing character|.*Float too large).*")


def complaints(latex, folder, options=("onecolumn", "twocolumn")):
    """The errors, overfull boxes and oversized floats in pdfLaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is absent: install Debian's texlive-latex-recommended package")
    (folder / "tables.tex").write_text(latex)
    found = []
    for option in options:
        (folder / "paper.tex").write_text(DOCUMENT % option)
        command = ["pdflatex", "-draftmode", "-interaction=batchmode", "-halt-on-error", "paper"]
        status = subprocess.run(command, cwd=folder, capture_output=True).returncode
        log = (folder / "paper.log").read_text(errors="replace")
        found += [f"{option}: {line}" for line in COMPLAINT.findall(log) + ["failed"] * status]
    return found


def tables_of(study):
    """The LaTeX of all its tables."""
    sections = build(study, whole=True).sections
    return "".join(latex_table(table) for section in sections for table in section.tables())
