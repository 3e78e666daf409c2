"""An index's weights in a file that the processes of one `serve` all map.

The mapping is copy-on-write, so each process repairs its own view of the index, and has to itself
only the pages that it has changed.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from quickroute.algorithms.cch.index import Blocks
from quickroute.store.networks.index_cache import Manifest


class SharedIndexes:
    """One for each network, in a folder named by its uid. Hold its `turn` to read or write."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @contextmanager
    def turn(self, uid: str) -> Iterator[None]:
        """While one process loads an index, the others wait for its file."""
        import fcntl  # which Windows lacks

        (self._folder / uid).mkdir(parents=True, exist_ok=True)
        with (self._folder / uid / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def manifest(self, uid: str) -> Manifest | None:
        path = self._folder / uid / "manifest.json"
        return Manifest.model_validate_json(path.read_text()) if path.exists() else None

    def write(self, manifest: Manifest, blocks: Blocks) -> None:
        folder = self._folder / manifest.uid
        (folder / "manifest.json").unlink(missing_ok=True)
        for old in folder.glob("*.npy"):
            old.unlink()  # and not written over, as other processes may still map it
        for number, array in enumerate(blocks.arrays()):
            np.save(folder / f"{number}.npy", array)
        (folder / "new").write_text(manifest.model_copy(update={"floors": []}).model_dump_json())
        (folder / "new").rename(folder / "manifest.json")

    def read(self, uid: str) -> Blocks:
        files = sorted((self._folder / uid).glob("*.npy"))
        return Blocks.of([np.asarray(np.load(file, mmap_mode="c")) for file in files])

    def keep_only(self, uids: set[str]) -> None:
        for folder in self._folder.glob("*"):
            if folder.name not in uids:
                shutil.rmtree(folder, ignore_errors=True)
