"""XML parsing that never expands an entity or fetches anything."""

from xml.parsers import expat

from gpusim.errors import InputError

MAX_DEPTH = 200


def check_depth(depth: int, name: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested more than {MAX_DEPTH} levels deep. Flatten it.")


def safe_parser(name: str, encoding: str | None = None) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise InputError(
            f"{name} uses XML entities, which are never expanded. Remove its DOCTYPE and write "
            "the text out."
        )

    parser = expat.ParserCreate(encoding)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    parser.buffer_text = True
    return parser
