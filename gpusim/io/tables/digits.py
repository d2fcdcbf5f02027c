"""Read runs of digits with array operations, several times faster than a cell at a time."""

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.io.tables.cells import Cells

_MAX_DIGITS = 18  # What a signed 64-bit integer always holds.
_TENS = 10 ** np.arange(_MAX_DIGITS + 1, dtype=np.int64)
_ZEROS, _HIGH_BITS = np.uint64(0x3030303030303030), np.uint64(0x8080808080808080)
# x86's extended and IEEE's quadruple precision hold such an integer, and divide correctly rounded.
_HAS_WIDE_FLOATS = np.finfo(np.longdouble).nmant in (63, 112)


def _digit_runs(cells: Cells) -> tuple[Ints, Flags]:
    """The value of each cell, and whether it holds only digits and few enough. A blank is 0."""
    longest = min(int(cells.lengths.max(initial=0)), _MAX_DIGITS)
    values, valid = np.zeros(len(cells), np.int64), cells.lengths <= _MAX_DIGITS
    for at, word in enumerate(cells.words(-(-longest // 8) or 1).T):
        # Eight digits at once: right-align them, then add up neighbours in three steps.
        count = (cells.lengths - 8 * at).clip(0, 8)
        digits = (word ^ _ZEROS) << (64 - 8 * count).astype(np.uint64)
        valid &= (digits | digits + np.uint64(0x7676767676767676)) & _HIGH_BITS == 0
        for width, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            digits = digits * np.uint64(10**width) + (digits >> np.uint64(8 * width))
            digits &= np.uint64(mask)
        values = (values * _TENS.take(count) if at else 0) + digits.view(np.int64)
    return values, valid


def whole_numbers(cells: Cells) -> Ints | None:
    """The cells as integers, if all are written as such numbers print: 7, but not 07 or +7."""
    if not cells.lengths.all():
        return None
    leading = np.frombuffer(cells.data, np.uint8).take(cells.starts)
    if ((leading == ord("0")) & (cells.lengths > 1)).any():
        return None
    values, valid = _digit_runs(cells)
    return values if valid.all() else None


def decimals(cells: Cells, marks: Ints) -> tuple[Floats, Flags]:
    """The value of each cell such as 12.5, and which cells were read.

    `marks` is the place of each cell's decimal mark, or its length if it has none. A value that was
    read is the very one that `float` gives: graph fingerprints depend on that.
    """
    places = np.maximum(cells.lengths - marks - 1, 0)
    whole, has_whole = _digit_runs(Cells(cells.data, cells.starts, marks))
    part, has_part = _digit_runs(Cells(cells.data, cells.starts + cells.lengths - places, places))
    read = has_whole & has_part & (marks + places > 0)
    read &= whole < _TENS.take(_MAX_DIGITS - places, mode="clip")
    scale = _TENS.take(places, mode="clip")
    scaled = whole * scale + part
    # Up to 2^53 both sides of the division are exact, so the quotient is rounded only once.
    values = scaled / scale
    wide = np.flatnonzero(read & (scaled > 2**53))
    if _HAS_WIDE_FLOATS:
        values[wide], read[wide] = _wide_quotients(scaled[wide], scale[wide])
    else:
        read[wide] = False
    return values, read


def _wide_quotients(tops: Ints, bottoms: Ints) -> tuple[Floats, Flags]:
    """Rounding twice is safe, unless the first rounding lands midway between two floats."""
    precise = tops.astype(np.longdouble) / bottoms.astype(np.longdouble)
    rounded = precise.astype(np.float64)
    mirrored = precise + (precise - rounded)
    return rounded, (precise == rounded) | (mirrored != mirrored.astype(np.float64))
