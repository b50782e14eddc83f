"""The lines above plain rows of numbers, which are passed over as a title."""

from mosa_core.formats.stream import fields_of
from mosa_core.formats.text import Line, Text, quoted
from mosa_core.model.problem import Problem


def check_order(text: Text, title: Line, problem: Problem) -> None:
    """Refuse a header that passed for a title, if the objectives would be read out of order."""
    fields = [field.casefold() for field in fields_of(title)]
    for names in (problem.objective_names, [f"f{s + 1}" for s in range(problem.objectives)]):
        wanted = [name.casefold() for name in names]
        if fields != wanted and sorted(fields) == sorted(wanted):
            raise text.error(
                f"{quoted(title.content)} names the objectives in another order, but is not the "
                "only header: delete the other lines above the numbers",
                title.number,
            )
