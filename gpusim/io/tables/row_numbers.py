"""R's write.table numbers the rows, and leaves that column out of the header."""

import re

from gpusim.io.tables.cells import Row
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet

# R quotes a row's name, but not the numbers that follow it.
_QUOTED = re.compile(r'"[0-9]+"[ \t,;](?!"[0-9.]+")')


def header_over_row_numbers(sheet: Sheet) -> Row | None:
    """The first row, moved one cell to the right, if the rows below are numbered in that way."""
    if len(sheet.head) < 2:
        return None
    header, *rows = sheet.head
    if any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return None
    numbers = [row.cells[0] for row in rows]
    if any(map(is_number, header.cells)) or not all(map(str.isdigit, numbers)):
        return None
    quoted = sheet.line_text(header.line).startswith('"') and _QUOTED.match(
        sheet.line_text(rows[0].line)
    )
    # Without quotes, `1 2 5` may be an edge with a weight that the header does not name.
    bare = (
        sheet.delimiter in " \t"
        and len(header.cells) > 1
        and numbers == [str(number + 1) for number in range(len(rows))]
        and not any(is_number(row.cells[1]) for row in rows)
        and not any(is_number(row.cells[2]) and len(row.cells) == 3 for row in rows)
    )
    distinct = len(set(numbers)) == len(numbers)
    return Row(header.line, ["", *header.cells]) if distinct and (quoted or bare) else None
