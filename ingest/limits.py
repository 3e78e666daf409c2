"""How much a reader accepts. Each limit is far above real use, and is checked before it hurts."""

from quickroute.model.errors import InputError

MAX_BYTES = 512 * 2**20
"""Of any file, and of what gzip or a workbook unpacks to."""
MAX_DOCUMENT_BYTES = 256 * 2**20
"""Of XML, JSON and GML, which take many times their size in memory."""
MAX_YAML_BYTES = 8 * 2**20
MAX_YAML_VALUES = 2_000_000
"""With every alias counted as the values that it stands for."""
MAX_DEPTH = 100
MAX_LINKS = 10_000_000
"""Also of nodes, and of the counts that a file declares."""
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
"""Of the rectangle that a sheet's cells span."""


def check(name: str, count: int, limit: int, what: str) -> None:
    """Raise InputError if the source called `name` has more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the most that I read.")
