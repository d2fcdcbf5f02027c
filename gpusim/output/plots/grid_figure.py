"""Choose between dots, curves and heat maps."""

from matplotlib.figure import Figure

from gpusim.output.plots import canvas, curves, maps
from gpusim.output.plots.grid import GridPlot
from gpusim.wording import brief_rates

_MOST_CURVES = 5


def draw_grid(grid: GridPlot, subject: str) -> Figure:
    varying = grid.varying
    legend: curves.Legend
    if not varying:
        figure, legend = curves.dots(grid), []
    elif not grid.is_product and len(varying) == 2 and not curves.is_path(grid):
        figure, legend = maps.scattered(grid), []
    elif not grid.is_product:
        figure, legend = curves.against_each_rate(grid)
    elif len(varying) == 1 or len(grid.values[varying[1]]) <= _MOST_CURVES - (len(varying) > 2):
        figure, legend = curves.curves(grid)
    else:
        figure, legend = maps.heat_maps(grid), []
    names = grid.graphs[0] if len(grid.graphs) == 1 else f"{len(grid.graphs)} graphs"
    details = filter(None, [brief_rates(grid.fixed), *grid.notes])
    return canvas.finish(figure, f"{subject} on {names}", "; ".join(details), legend)
