"""Made-up ids of parallel links, from one reading of a source to the next."""

import pytest

from quickroute.ingest.assembly.link_ids import keep_ids
from tests.ingest.samples import load


def links(*rows, header="from,to,Gbps,ms,A port"):
    return load("\n".join([header, *(f"New York,B,{row}" for row in rows)]))


@pytest.mark.parametrize(
    ("before", "after", "suffixes"),
    [
        (["100,4", "10,4"], ["1,4", "10,4"], ["", ":2"]),
        (["100,4", "10,9"], ["10,4", "100,9"], ["", ":2"]),
        (["100,4", "10,4"], ["0,4", "10,4"], ["", ":2"]),
        (["100,4,e1", "10,4,e2"], ["10,4,e1", "100,4,e2"], ["", ":2"]),
        (["100,4", "10,9"], ["10,9"], [":2"]),
        (["10,9"], ["10,9", "100,4"], ["", ":2"]),
        (["10,4"] * 3, ["10,4", "10,4", "40,4"], ["", ":2", ":3"]),
    ],
)
def test_an_edit_does_not_hand_an_id_to_another_link(before, after, suffixes):
    kept = keep_ids(links(*before), links(*after))
    assert kept.links == [f"B-New_York{suffix}" for suffix in suffixes]
    assert keep_ids(kept, links(*after)).links == kept.links


def test_attributes_follow_their_link():
    kept = keep_ids(links("100,4,e1", "10,4,e2"), links("1,4,e1", "10,4,e2"))
    assert kept.link_attributes["B-New_York"] == {"source_interface": "e1"}


def test_ids_that_the_source_gives_are_obeyed():
    old = links("100,4", "10,9")
    new = links("100,4,B-New_York:2", "10,9,B-New_York", header="from,to,Gbps,ms,id")
    assert keep_ids(old, new).links == ["B-New_York:2", "B-New_York"]
