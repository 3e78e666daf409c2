"""`quickroute matrix`: the quickest time between many pairs, written as it is worked out."""

import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.options import flag
from quickroute.drawing.terminal import complain, harmless, working
from quickroute.ingest.common.outputs import replacing
from quickroute.model.errors import InputError
from quickroute.model.units import format_size, parse_size

if TYPE_CHECKING:
    from quickroute.model.arrays import Floats


CELLS_AT_ONCE = 1_000_000

Sources = Annotated[
    list[str] | None, flag("--source", "NODE", "A row; every node unless given. Repeatable.")
]
Targets = Annotated[
    list[str] | None, flag("--target", "NODE", "A column; every node unless given. Repeatable.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="A .csv or .npy file; else CSV is printed."
    ),
]


def matrix(
    network: options.NetworkArgument,
    size: options.Size,
    *,
    sources: Sources = None,
    targets: Targets = None,
    output: Output = None,
    avoid: dict[str, Any],
    method: options.Method = "auto",
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Write the quickest time, in seconds, from each node to each other; inf for no route."""
    if output is not None and output.suffix.lower() not in (".csv", ".npy"):
        raise InputError(f"Cannot tell how to write {output}. End its name in .csv or .npy.")
    router = open_router(network, method, read_options, version)
    known = router.network
    rows, columns = (
        [known.nodes[known.find_node(name)] for name in names] if names else list(known.nodes)
        for names in (sources, targets)
    )
    understood = format_size(parse_size(size, known.unitless), known.unitless)
    step = max(CELLS_AT_ONCE // max(len(columns), 1), 1)

    def blocks() -> Iterator["Floats"]:
        for start in range(0, len(rows), step):
            yield router.times(rows[start : start + step], targets and columns, size, **avoid)

    with working(f"Working out {len(rows):,} by {len(columns):,} times"):
        router.times(rows[:0], columns[:0], size, **avoid)  # refuse bad names before any output
        if output is None:
            _write_csv(sys.stdout, rows, columns, blocks())
        elif output.suffix.lower() == ".csv":
            with replacing(output, "w") as file:
                _write_csv(file, rows, columns, blocks())
        else:
            with replacing(output, "wb") as file:
                _write_npy(file, (len(rows), len(columns)), blocks())
    complain(f"{len(rows):,} by {len(columns):,} times for size {understood}.")


def _write_csv(
    file: IO[str], rows: Sequence[object], columns: Sequence[object], blocks: Iterable["Floats"]
) -> None:
    from quickroute.ingest.common.cells import guarded

    def cell(name: object) -> str:
        return guarded(harmless(str(name)) if file.isatty() else str(name))

    writer, names = csv.writer(file, lineterminator="\n"), iter(rows)
    writer.writerow(["source", *map(cell, columns)])
    for block in blocks:
        writer.writerows([cell(next(names)), *times.tolist()] for times in block)


def _write_npy(file: IO[bytes], shape: tuple[int, int], blocks: Iterable["Floats"]) -> None:
    from numpy.lib.format import write_array_header_1_0

    write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    for block in blocks:
        file.write(block.astype("<f8").tobytes())
