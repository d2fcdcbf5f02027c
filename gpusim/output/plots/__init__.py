"""Pictures of results. matplotlib is loaded only when one is drawn."""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from gpusim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

# A result's class, by name so that no analysis is imported, and the module whose `draw` takes it.
_DRAWN_BY = {
    "Simulation": "simulation",
    "Sweep": "sweep",
    "Solution": "solution",
    "Comparison": "comparison",
    "Tuning": "tuning",
    "Risk": "risk",
    "Hardening": "hardening",
}


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Call it before the work, so that no run is lost to a slip in the path."""
    name, place = os.fspath(path), Path(os.path.expanduser(path))
    if place.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot tell the format of {name!r}. End it in .png, .svg or .pdf.")
    if os.path.isdir(place):
        raise InputError(f"{name!r} is a folder. Give the picture a file name.")
    if not os.path.isdir(place.parent):
        raise InputError(
            f"There is no folder {str(place.parent)!r} for the picture. Create it, or choose "
            "another path."
        )
    if not os.access(place.parent, os.W_OK):
        raise InputError(f"Cannot write in the folder {str(place.parent)!r}. Choose another path.")


def draw(result: object) -> "Figure":
    """The result's picture, to show in a notebook or to change before saving."""
    if (module := _DRAWN_BY.get(type(result).__name__)) is None:
        raise InputError(
            f"There is no picture of a {type(result).__name__}. Give the result of a command."
        )
    figure: Figure = import_module(f"{__name__}.{module}").draw(result)
    return figure


def save_plot(result: object, path: str | os.PathLike[str]) -> None:
    """Save the result's picture, in the format that the path's suffix names."""
    check_plot_path(path)
    from gpusim.output.plots.canvas import save_figure

    save_figure(draw(result), path)
