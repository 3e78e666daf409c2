"""How much a reader accepts. Each limit is far above real use, and is checked before it hurts."""

from quickroute.model.errors import InputError

MAX_BYTES = 512 * 2**20
"""Of any file, and of what gzip or a workbook unpacks to."""
MAX_DOCUMENT_BYTES = 256 * 2**20
"""Of XML, JSON and GML, which take many times their size in memory."""
MAX_VALUES = 20_000_000
"""Of JSON and GML; also the tags of XML, and the lines of TNTP and REPETITA."""
MAX_FIELDS = 100_000_000
"""Of CSV, TNTP and REPETITA."""
MAX_ERRORS = 100_000
"""Reading stops at this many."""
MAX_YAML_BYTES = 8 * 2**20
MAX_YAML_VALUES = 2_000_000
"""With every alias counted as the values that it stands for."""
MAX_DEPTH = 100
MAX_LINKS = 10_000_000
"""Also of nodes, and of the counts that a file declares."""
MAX_DOT_LINKS = 1_000_000
"""Lower, as one edge between two subgraphs stands for a link between each pair."""
MAX_COLUMNS = 1_000
MAX_TABLES = 1_000
"""Of one file or sheet."""
TITLE_ROWS = 100
"""How far down a table's header may stand."""
MAX_CELLS = 20_000_000
"""Of the rectangle that a sheet's cells span."""


def check(name: str, count: int, limit: int, what: str) -> None:
    """Raise InputError if the source called `name` has more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the most that I read.")


def check_marks(name: str, text: str, marks: str, limit: int, what: str) -> None:
    """As `check`, for things that each come with one of `marks`.

    Tiny values take up to a hundred times their size once parsed, so they are counted first.
    """
    if len(text) > limit:
        check(name, sum(map(text.count, marks)), limit, what)


def check_words(name: str, text: str, limit: int, what: str) -> None:
    """As `check`, for what white space separates."""
    if len(text) > 2 * limit:
        step = 2**20
        pieces = (text[start : start + step] for start in range(0, len(text), step))
        check(name, sum(len(piece.split()) for piece in pieces), limit, what)


def split_lines(name: str, text: str) -> list[str]:
    """The lines of a table that white space separates, once it is known to be within limits."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_marks(name, text, "\n", MAX_VALUES, "lines")
    check_words(name, text, MAX_FIELDS, "fields")
    return text.split("\n")
