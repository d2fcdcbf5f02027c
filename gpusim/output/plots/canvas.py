"""The look that all pictures share. Nothing here touches pyplot or matplotlib's settings."""

import math
import os
import re
import textwrap
from collections.abc import Sequence
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gpusim.io.tables.saving import replacing
from gpusim.wording import printable

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE = COLOURS[:5]
INK, GREY, PALE = "#222222", "#6b6b6b", "#e6e6e6"
Q_LABEL = "share compromised, q"
SMALL = 8.5

_CHARACTERS_PER_INCH = 11.5
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def _drawable() -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties())
    return frozenset(font_manager.get_font(path).get_charmap())


def file_name(name: str, among: Sequence[str] = ()) -> str:
    """Without its folders, but for those that tell it from the others `among` which it is."""

    def ending(path: str, parts: int) -> str:
        if re.match(r"[\w-]{2,}:\s*[\w-]+\s*=", path):  # A spec, which may hold a fraction.
            return path
        return "/".join(PurePath(path).parts[-parts:]).replace("//", "/") or path

    others = set(among) - {name}
    for parts in range(1, len(PurePath(name).parts) + 1):
        if all(ending(other, parts) != ending(name, parts) for other in others):
            return "standard input" if name == "-" else ending(name, parts)
    return name


def file_title(name: str, most: int = 60, among: Sequence[str] = ()) -> str:
    """The name of a graph or a file, as a title gives it."""
    return literal(file_name(name, among), most)


def literal(text: str, most: int = 60) -> str:
    """A user's text, cut in the middle if long, with what the font lacks spelled out."""
    text = "".join(
        c if ord(c) in _drawable() else c.encode("unicode_escape").decode() for c in printable(text)
    )
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"


def shades(count: int) -> list[Any]:
    """Colours for values in order."""
    return [colormaps["viridis"](0.85 * i / max(1, count - 1)) for i in range(count)]


def panels(
    count: int = 1,
    columns: int | None = None,
    size: tuple[float, float] = (6.4, 3.6),
    *,
    shared: bool = False,
) -> tuple[Figure, list[Axes]]:
    """`size` is one panel's, in inches. `shared` gives all of them the same scales."""
    columns = columns or count
    rows = math.ceil(count / columns)
    figure = Figure(
        (max(6.4, columns * size[0] + 0.6), rows * size[1] + 1),
        layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07, hspace=0.05),
    )
    grid = figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False)
    every: list[Axes] = list(grid.flat)
    for place in range(count, len(every)):
        every[place].remove()
        every[place - columns].tick_params(labelbottom=True)
    for axes in every[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(which="both", color=GREY, labelsize=SMALL)
        axes.grid(color=PALE, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.ticklabel_format(useOffset=False)
    return figure, every[:count]


def tick_text(value: float, _: object = None) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:,.0f}" if abs(value) >= 1000 and value % 1 == 0 else f"{value:g}"
    digits, power = f"{value:.2e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    return f"{digits}×" * (digits != "1") + "10" + str(int(power)).translate(_RAISED)


def log_scale(axes: Axes, which: str) -> None:
    """With plain-text ticks. Call it once the data are drawn."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_data_interval()
    if 0 < low <= high < 60 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_formatter(NullFormatter())


def whole_ticks(axis: Axis) -> None:
    most = 6 if isinstance(axis, XAxis) else 8
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(tick_text))


def label_edges(every: Sequence[Axes], columns: int, across: str, up: str) -> None:
    """Name the axes along the bottom and the left of a table of panels."""
    for axes in every[-columns:]:
        axes.set_xlabel(across)
    for axes in every[::columns]:
        axes.set_ylabel(up)


def value_label(axes: Axes, text: str, x: float, y: float) -> None:
    axes.annotate(text, (x, y), (0, 6), textcoords="offset points", ha="center", fontsize=SMALL)


def bar(axes: Axes, row: int, value: float, interval: tuple[float, float], colour: str) -> None:
    axes.barh(row, value, 0.55, color=colour, alpha=0.85)
    axes.plot(interval, (row, row), color=INK, marker="|", markersize=8, linewidth=1)
    place = max(*interval, 0), row
    axes.annotate(
        f"{value:.4g}", place, (6, 0), textcoords="offset points", va="center", size=SMALL
    )


def name_bars(axes: Axes, names: Sequence[str], label: str) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=label)
    axes.margins(x=0.22)
    if not axes.dataLim.intervalx.any():
        axes.set_xlim(0, 1)
    axes.grid(False, axis="y")


def finish(
    figure: Figure, title: str, details: str = "", legend: Sequence[tuple[Artist, str]] = ()
) -> Figure:
    """Add the headings, and a legend under the panels for those that have none."""
    entries = {label: handle for handle, label in legend}
    for axes in (axes for axes in figure.axes if axes.get_legend() is None):
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    width, height = map(float, figure.get_size_inches())
    room = int(width * _CHARACTERS_PER_INCH)
    if entries:
        fit = max(1, int(1.35 * room) // (max(map(len, entries)) + 7))
        rows = math.ceil(len(entries) / fit)
        height += 0.2 * rows
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            fontsize=SMALL,
        )
    head, notes = textwrap.wrap(title, room - 6), textwrap.wrap(details, int(1.3 * room))
    figure.set_size_inches(width, height + 0.16 * (len(head) + len(notes) - 2))
    # Blank lines under the title make the layout leave room for the details.
    top = figure.suptitle(
        "\n".join(head + [" "] * len(notes)), x=0.012, ha="left", fontsize=11, weight="bold"
    )
    below = figure.axes[0].annotate(
        "\n".join(notes), (0, 0), xycoords=top, va="bottom", color=GREY, fontsize=SMALL
    )
    below.set_in_layout(False)
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)
    return figure


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 200) -> None:
    kind = Path(path).suffix.lower().removeprefix(".")
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=dpi, facecolor="white", metadata=undated.get(kind))
