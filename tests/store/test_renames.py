"""Which links a sync has plainly only renamed."""

import io

import pytest

import quickroute as qr
from quickroute.store.networks.renames import renamed_links
from quickroute.store.networks.rows import difference


@pytest.mark.parametrize(
    ("before", "after", "renamed"),
    [
        ("x,A,B,1G,1ms,", "y,B,A,1G,1ms,", {"x": "y"}),
        ("x,A,B,1G,1ms,C1", "y,A,B,9G,2ms,C1", {"x": "y"}),
        (
            "x,A,B,1G,1ms,C1 y,A,B,1G,1ms,C2",
            "p,A,B,1G,1ms,C2 q,A,B,1G,1ms,C1",
            {"x": "q", "y": "p"},
        ),
        ("x,A,B,1G,1ms, y,B,C,2G,1ms,", "y,A,B,1G,1ms, x,B,C,2G,1ms,", {"x": "y", "y": "x"}),
        ("x,A,B,1G,1ms,", "y,A,B,9G,1ms,", {}),
        ("x,A,B,1G,1ms,", "y,A,C,1G,1ms,", {}),
        ("x,A,B,1G,1ms,C1", "y,A,B,1G,1ms,C2", {}),
        ("x,A,B,1G,1ms, y,A,B,1G,1ms,", "p,A,B,1G,1ms, q,A,B,1G,1ms,", {}),
    ],
)
def test_a_link_is_the_same_only_if_no_other_could_be(before, after, renamed):
    header = "id,source,target,capacity,delay,circuit"
    old, new = (qr.read(io.StringIO("\n".join([header, *it.split()]))) for it in (before, after))
    assert renamed_links(difference(old, new)) == renamed
