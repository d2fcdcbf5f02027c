"""A result as text, as HTML and as a picture."""

import os
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpusim.errors import InputError
from gpusim.options.types import FilePath
from gpusim.output.text.blocks import Report, shortened, text_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view_module(package: str, result: object) -> Any:
    """A class in gpusim.results.X has its report in output.text.X and its picture in plots.X."""
    home, _, name = type(result).__module__.rpartition(".")
    if home != "gpusim.results" or not hasattr(result, "plot"):
        raise InputError(
            f"There is no picture of a {type(result).__name__}. Give the result of a command."
        )
    return import_module(f"gpusim.output.{package}.{name}")


def report_of(result: object) -> Report:
    report: Report = view_module("text", result).report(result)
    return report


def printed_lines(result: object) -> Iterator[str]:
    """A terminal gets only the first rows of a table of nodes."""
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    return text_lines(shortened(report_of(result)) if on_screen else report_of(result))


def as_text(result: object) -> str:
    return "\n".join(printed_lines(result))


def as_html(result: object) -> str:
    """For a notebook. A report is its page, and an explanation has its map."""
    from gpusim.output.html import pieces
    from gpusim.results.explanation import Explanation
    from gpusim.results.report import Report as Page

    if isinstance(result, Page):
        from gpusim.output.html.page import article

        return article(result)
    network = None
    if isinstance(result, Explanation):
        from gpusim.output.plots.explanation import probabilities_for

        network = pieces.map_values(result, probabilities_for(result))
    return pieces.fragment(shortened(report_of(result)), network)


def plot(result: object, path: FilePath | None) -> "Figure":
    if path is not None:
        check_plot_path(path)
    figure: Figure = view_module("plots", result).draw(result)
    if path is not None:
        import_module("gpusim.output.plots.canvas").save_figure(figure, path)
    return figure


def check_plot_path(path: FilePath, to_be_made: FilePath | None = None) -> None:
    """Call it before the work, so that no run is lost to a slip in the path.

    The picture may go in `to_be_made`, the directory of a run that has not begun.
    """
    if Path(name := os.fspath(path)).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot tell the format of {name!r}. End it in .png, .svg or .pdf.")
    check_place(path, "the picture", to_be_made)


def check_place(path: FilePath, what: str, to_be_made: FilePath | None = None) -> None:
    if os.path.isdir(place := Path(os.path.expanduser(path))):
        raise InputError(f"{os.fspath(path)!r} is a folder. Give {what} a file name.")
    if not os.path.isdir(place.parent):
        if isinstance(to_be_made, str | os.PathLike) and _same_path(to_be_made, place.parent):
            return
        raise InputError(
            f"There is no folder {str(place.parent)!r} for {what}. Create it, or choose "
            "another path."
        )
    check_writable(place)


def _same_path(one: FilePath, other: FilePath) -> bool:
    return os.path.realpath(os.path.expanduser(one)) == os.path.realpath(other)


def check_writable(place: Path) -> None:
    """By trying, since permissions say nothing of a full disk, /proc or a name too long."""
    try:
        if place.is_fifo():
            return
        if place.exists() and not place.is_file():
            place.open("ab").close()
            return
        with tempfile.TemporaryFile(dir=place.resolve().parent, buffering=0) as trial:
            trial.write(b"?")
    except OSError as error:
        raise InputError(
            f"Cannot write {str(place)!r}: {error.strerror or error}. Choose another path."
        ) from None
