"""Pictures of results. matplotlib is loaded only when one is drawn."""

from typing import TYPE_CHECKING

from gpusim.options.types import FilePath
from gpusim.output import views

if TYPE_CHECKING:
    from matplotlib import figure
else:
    from gpusim.lazy import figure


def draw(result: object) -> "figure.Figure":
    """The result's picture, to show in a notebook or to change before saving."""
    return views.plot(result, None)


def save_plot(result: object, path: FilePath) -> None:
    """Save a result's picture at `path`, whose ending gives the format: .png, .svg or .pdf."""
    views.plot(result, path)
