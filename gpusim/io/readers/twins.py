"""Labels that look the same to a reader, yet name different nodes."""

import re
import unicodedata

from gpusim.errors import warn
from gpusim.graphs.labels import Labels

# Cyrillic and Greek letters that pass for Latin ones, and what word processors make of - and '.
_ALIKE: dict[int, int | None] = dict(
    str.maketrans(
        "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425\u0430\u0435"
        "\u043e\u0440\u0441\u0443\u0445\u0456\u0455\u0458\u0391\u0392\u0395\u0396\u0397"
        "\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03bf"
        "\u2010\u2012\u2013\u2014\u2212\u2018\u2019",
        "ABEKMHOPCTXaeopcyxisjABEZHIKMNOPTYXo-----''",
    )
)
_BLANK_MARKS = "\u034f\ufe0e\ufe0f"


def _as_seen(text: str) -> str:
    """Without the differences that a reader would miss: case, Unicode form and kinds of space."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        unseen = (c for c in set(text) if unicodedata.category(c) == "Cf" or c in _BLANK_MARKS)
        text = unicodedata.normalize(
            "NFC", text.translate(_ALIKE | dict.fromkeys(map(ord, unseen)))
        )
    return re.sub(r"\s+", " ", text.lower()) if "  " in text or "\t" in text else text.lower()


def warn_of_twins(name: str, labels: Labels) -> None:
    # One long string folds much faster than many short ones.
    joined = "\0".join(labels) if labels.numbers is None else ""
    keys = [] if (folded := _as_seen(joined)) == joined else folded.split("\0")
    if len(keys) != len(labels) or len(set(keys)) == len(keys):
        return
    seen: dict[str, str] = {}
    for key, label in zip(keys, labels, strict=True):
        if (twin := seen.setdefault(key, label)) != label:
            one, other = (ascii(text[:60]) for text in (twin, label))
            warn(
                f"{name}: {one} and {other} differ only in case, spacing or characters that look "
                "alike, but are different nodes. If they are one, spell them alike."
            )
            return
