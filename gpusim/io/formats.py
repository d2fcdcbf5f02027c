"""The names of file formats, for --format, and the file endings that suggest them."""

from gpusim.errors import InputError
from gpusim.io.tables.columns import plain_name
from gpusim.wording import shown

ENDINGS = {
    **dict.fromkeys((".txt", ".edges", ".edgelist", ".el"), "edgelist"),
    ".csv": "csv",
    ".tsv": "tsv",
    ".xlsx": "xlsx",
    ".adjlist": "adjlist",
    **dict.fromkeys((".mtx", ".mm"), "matrixmarket"),
    **dict.fromkeys((".graphml", ".xml"), "graphml"),
    ".gml": "gml",
    ".gexf": "gexf",
    **dict.fromkeys((".net", ".paj"), "pajek"),
    **dict.fromkeys((".dot", ".gv"), "dot"),
    ".json": "json",
    ".brite": "brite",
    ".npz": "npz",
}
EXPORTS = (
    *("zeek", "suricata", "argus", "vpc", "nfdump", "pfirewall", "logons", "flows"),
    *("sharphound", "apoc", "opengraph"),
)
FORMATS = (*dict.fromkeys(ENDINGS.values()), "matrix", "caida", "mulval", *EXPORTS)
_OTHER_NAMES = {
    **{ending[1:]: format for ending, format in ENDINGS.items()},
    **dict.fromkeys(("snap", "snapedgelist", "konect"), "edgelist"),
    **dict.fromkeys(("adjacency", "adjacencymatrix", "csvmatrix"), "matrix"),
    **dict.fromkeys(("nodelink", "nodelinkjson"), "json"),
    "adjacencylist": "adjlist",
    "caidaasrel": "caida",
    "mulvalarcs": "mulval",
    "bloodhound": "sharphound",
    "windowsfirewall": "pfirewall",
    "eve": "suricata",
    "graphviz": "dot",
    "npy": "npz",
}


def format_named(name: str) -> str | None:
    """None for 'auto'."""
    plain = plain_name(name)
    if plain not in (*FORMATS, *_OTHER_NAMES, "auto"):
        raise InputError(f"--format {shown(name)} is unknown. Use one of {', '.join(FORMATS)}.")
    return None if plain == "auto" else _OTHER_NAMES.get(plain, plain)
