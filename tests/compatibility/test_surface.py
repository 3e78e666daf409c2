"""The public names, flags, settings and routes may grow, and may not change."""

import pytest

from tests.compatibility.surface import ADDED, RELEASED, breaks, current, parameters, pinned


def test_nothing_that_was_public_has_broken():
    (first, second), now = map(pinned, RELEASED), current()
    assert {"python Router.route()", "command quickroute route", "route GET /healthz"} < {*first}
    assert {"python Calendar.book()", "command quickroute bookings add"} < {*second}
    for promised in (first, second, pinned(ADDED)):
        assert breaks(promised, now) == []


def _breaks(changed):
    old = {"route": parameters(lambda source, target, size=0, *, window=None: None)}
    return breaks(old, {"route": parameters(changed), "added": {"size": ["required"]}})


@pytest.mark.parametrize(
    "changed",
    [
        lambda source, target, size=0, *, window=None, more=None: None,
        lambda source, target=None, size=0, window=None: None,
    ],
)
def test_an_addition_passes(changed):
    assert _breaks(changed) == []


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (lambda source, target, size=0: None, "window is gone"),
        (lambda target, source, size=0, *, window=None: None, "source lost position 1"),
        (lambda source, target, size=1, *, window=None: None, "size lost default 0"),
        (lambda source, target, *, size=0, window=None: None, "size lost position 3"),
        (lambda source, /, target, size=0, *, window=None: None, "source lost keyword"),
        (lambda source, target, size=0, *, window=None, more: None, "more is newly required"),
    ],
)
def test_an_incompatible_change_fails(changed, words):
    assert f"route: {words}" in _breaks(changed)


def test_a_removal_fails():
    assert breaks({"route": {}}, {}) == ["route is gone"]
