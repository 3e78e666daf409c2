"""Keeping the shared service tidy after requests whose effects are not known in advance."""

from contextlib import contextmanager

from tests.service.checks import eventually


@contextmanager
def deleting_what_is_added(deployment):
    def stored(kind):
        listed = eventually(lambda: (it := deployment.http.get(f"/v1/{kind}")).is_success and it)
        return {item["name"] for item in listed.json()["items"]}

    before = {kind: stored(kind) for kind in ("plans", "networks")}
    yield
    for kind, kept in before.items():
        for name in stored(kind) - kept:
            deployment.http.delete(f"/v1/{kind}/{name}")
