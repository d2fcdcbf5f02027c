"""A report as HTML."""

from collections.abc import Iterable
from html import escape

from gpusim.output.text.blocks import Block
from gpusim.wording import printable


def fragment(report: Iterable[Block]) -> str:
    parts = []
    for block in filter(None, report):
        if isinstance(block, str):
            parts.append(f"<p>{escape(printable(block))}</p>")
            continue
        lines = (("th", block.header), *(("td", row) for row in block.rows))
        cells = (
            "".join(f"<{tag}>{escape(printable(x))}</{tag}>" for x in row) for tag, row in lines
        )
        parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>")
    return f"<div>{''.join(parts)}</div>"
