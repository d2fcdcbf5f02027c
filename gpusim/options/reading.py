"""How a graph and its side files are read."""

from gpusim.options.request import READING, Request, option


class Reading(Request):
    directed: bool | None = option(
        "Override the direction that the file declares.",
        default=None,
        off="undirected",
        group=READING,
    )
    weight: str | int | None = option(
        "Column (name or position) or attribute that multiplies gamma on each link.",
        "NAME",
        default=None,
        python="For a matrix, 'value'.",
        group=READING,
    )
    format: str | None = option(
        "The graph's file format, if detection is wrong.", "NAME", default=None, group=READING
    )
    source: str | int | None = option(
        "Column of attacking nodes.", "COLUMN", default=None, group=READING
    )
    target: str | int | None = option(
        "Column of attacked nodes.", "COLUMN", default=None, group=READING
    )
    encoding: str | None = option(
        "Code page of files that are not Unicode.", "NAME", default=None, group=READING
    )
    decimal: str | None = option(
        "point or comma: settles numbers such as 1,200.", "MARK", default=None, group=READING
    )


AS_DETECTED = Reading()
