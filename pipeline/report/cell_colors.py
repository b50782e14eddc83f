"""The colour of each cell's curves in the report, for those who draw the cells elsewhere."""

from pipeline.folder.study import Study
from pipeline.report.facets import facets, overlay_sizes
from pipeline.report.styled import StyledResults


def cell_colors(study: Study) -> dict[str, str]:
    """A colour for each finished cell."""
    results = StyledResults(study)
    colors = {
        cell.id: results.color(arm, facet.color_axis)
        for facet in overlay_sizes(results, facets(results, results.arms))
        for arm in facet.arms
        for cell in arm.cells
    }
    # The report draws the cells that no search chose as a study of their own.
    cells = set(study.summary["cell"])
    if study.tuning and set() < (others := cells - study.tuning.cells) < cells:
        colors |= cell_colors(study.only(others))
    return colors
