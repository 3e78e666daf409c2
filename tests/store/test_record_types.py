"""No type of record can be left out of the table. test_stored_data.py backs up and re-keys each."""

import re

from quickroute.store.connections.record_types import RECORD_TYPES
from tests.oracle import ROOT


def test_every_label_in_the_stores_cypher_is_declared():
    source = "".join(path.read_text() for path in (ROOT / "store").rglob("*.py"))
    assert set(re.findall(r"[:|](Quickroute[A-Z]\w+)", source)) <= {it.label for it in RECORD_TYPES}


def test_only_what_is_made_again_or_of_no_use_afterwards_is_left_out_of_backups():
    unsaved = {kind.name for kind in RECORD_TYPES if not kind.saved_as}
    assert unsaved == {"Format", "Blob", "Touch", "Job"}
