"""The allow-list, and one attempt at a webhook. Names resolve by a stub, and only to loopback."""

import asyncio
import shutil
import ssl
import subprocess
import sys

import pytest
from standardwebhooks import WebhookVerificationError

from quickroute.model.allow_list import AllowList
from quickroute.model.errors import InputError
from quickroute.model.service_settings import ServiceSettings
from quickroute.service import webhooks
from quickroute.service.sandbox import read_confined
from quickroute.store.records import plans
from quickroute.store.records.outbox import OutboxMessage
from tests.service.receivers import receiving

SECRET = webhooks.new_secret()


def allowing(entries, *answers):
    """An allow-list whose look-ups get these answers in turn, and are noted in `.asked`."""

    def resolver(host, port):
        made.asked.append(host)
        return answers[len(made.asked) - 1].split()

    made = AllowList(entries, "THE_SETTING", resolver)
    made.asked = []
    return made


def post(url, allowed, attempt=1):
    message = OutboxMessage("msg_1", "nightly", attempt, '{"type": "é"}', url, SECRET)
    return asyncio.run(webhooks.attempt(message, allowed))


@pytest.mark.parametrize("setting", ["webhook_hosts", "source_hosts"])
def test_by_default_no_host_is_allowed(setting, monkeypatch):
    monkeypatch.delenv(f"QUICKROUTE_{setting.upper()}", raising=False)
    for host in ("127.0.0.1", "localhost", "hooks.test"):
        with pytest.raises(InputError, match=setting.upper()):
            ServiceSettings().allowed(setting).check(host, 443)


def test_a_mistyped_setting_is_refused(monkeypatch):
    monkeypatch.setenv("QUICKROUTE_WEBHOOK_HOSTS", "https://hooks.test/")
    with pytest.raises(InputError, match=r"QUICKROUTE_WEBHOOK_HOSTS.*is not a host"):
        ServiceSettings.load()


@pytest.mark.parametrize(
    ("entries", "host", "answer", "addresses"),
    [
        ("127.0.0.1", "127.0.0.1", "", ["127.0.0.1"]),
        ("[::1]:80", "::1", "", ["::1"]),
        ("127.0.0.0/30:80", "127.0.0.2", "", ["127.0.0.2"]),
        ("localhost", "localhost", "::1 127.0.0.1", ["::1", "127.0.0.1"]),
        ("Hooks.Test, 127.0.0.2", "hooks.test.", "127.0.0.1 127.0.0.2", ["127.0.0.2"]),
        ("*.a.test 127.0.0.1", "b.a.test", "127.0.0.1", ["127.0.0.1"]),
    ],
)
def test_what_is_allowed(entries, host, answer, addresses):
    assert allowing(entries, answer).addresses(host, 80) == addresses


@pytest.mark.parametrize(
    ("entries", "host"),
    [
        ("127.0.0.1", "hooks.test"),
        ("127.0.0.1", "127.0.0.2"),
        ("127.0.0.1:81", "127.0.0.1"),
        ("127.0.0.1", "127.1"),
        ("hooks.test:81", "hooks.test"),
        ("hooks.test", "hooks.test.other.test"),
        ("*.a.test", "a.test"),
        ("*.a.test", "banana.test"),
    ],
)
def test_an_unlisted_host_is_not_even_looked_up(entries, host):
    allowed = allowing(entries)
    with pytest.raises(InputError, match="THE_SETTING"):
        allowed.addresses(host, 80)
    assert allowed.asked == []


@pytest.mark.parametrize("answer", ["127.0.0.1", "::1", "::ffff:127.0.0.1", "64:ff9b::7f00:1"])
def test_a_listed_name_cannot_point_inside(answer):
    with pytest.raises(InputError, match="not a public address"):
        allowing("hooks.test", answer).addresses("hooks.test", 80)


@pytest.mark.parametrize(
    "url", ["", "127.0.0.1", "ftp://127.0.0.1", "http://me:key@127.0.0.1", "http://127.0.0.1:99999"]
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="must look like") as refusal:
        webhooks.check_url(url, allowing("127.0.0.1"))
    assert "127" not in str(refusal.value)


def test_a_post_is_signed_and_goes_to_the_address_that_was_checked(receiver):
    with receiving("127.0.0.2", receiver.port) as other:
        allowed = allowing("hooks.test, 127.0.0.1", "127.0.0.1", "127.0.0.2")
        url = f"http://hooks.test:{receiver.port}/in?key=1"
        assert post(url, allowed).state == "delivered"
        assert allowed.asked == ["hooks.test"]
        assert "not a public address" in post(url, allowed).attempt.error
    assert other.posts == []
    (got,) = receiver.posts
    assert (got.path, got.headers["host"]) == ("/in?key=1", f"hooks.test:{receiver.port}")
    assert got.verified(SECRET) == {"type": "é"}
    with pytest.raises(WebhookVerificationError):
        got.verified(webhooks.new_secret())


@pytest.mark.slow
def test_neither_a_redirect_nor_a_proxy_is_followed(receiver, monkeypatch):
    with receiving() as other:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{other.port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        receiver.replies = [(307, {"Location": other.url}), (302, {"Location": other.url})]
        result = post(receiver.url, allowing("127.0.0.1"))
        source = {"kind": "netbox", "url": f"http://127.0.0.1:{receiver.port}"}
        with pytest.raises(InputError, match="redirects"):
            read_confined(source, "127.0.0.1", "@n")
    assert (result.state, result.attempt.status) == ("pending", 307)
    assert (len(receiver.posts), other.posts) == (2, [])


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl")
def test_the_certificate_is_checked_against_the_name(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hooks.test -addext "
    command += "subjectAltName=DNS:hooks.test"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(webhooks, "_trust", webhooks._trust.__wrapped__)
    allowed = allowing("*.test, 127.0.0.1", "127.0.0.1", "127.0.0.1")
    with receiving(tls=tls) as receiver:
        assert post(f"https://hooks.test:{receiver.port}/", allowed).state == "delivered"
        assert "mismatch" in post(f"https://other.test:{receiver.port}/", allowed).attempt.error
    assert len(receiver.posts) == 1


def test_pauses_grow_and_attempts_end(receiver, monkeypatch):
    def pause(attempt, status=500, **headers):
        receiver.replies = [(status, headers)]
        before, result = plans.now(), post(receiver.url, allowing("127.0.0.1"), attempt)
        return result.state if result.due is None else (result.due - before) / 1000

    assert 2 <= pause(1) < 60 <= pause(3) < 86_400 <= pause(11)
    assert pause(1, 429, **{"Retry-After": "500"}) >= 500
    assert pause(12) == pause(1, 410) == "failed"

    monkeypatch.setattr(webhooks, "ATTEMPT_SECONDS", 0.2)
    receiver.open.clear()
    assert "did not answer" in post(receiver.url, allowing("127.0.0.1")).attempt.error


CONFINED = """
import socket, sys, httpx
from quickroute.model.allow_list import AllowList
from quickroute.model.errors import InputError
from quickroute.service.sandbox import confine

port, answers = int(sys.argv[1]), ["127.0.0.2", "127.0.0.1"]
confine(AllowList("box.test, 127.0.0.1", "THE_SETTING", lambda *_: [answers.pop()]))
for _ in range(2):
    print(httpx.get(f"http://box.test:{port}/", trust_env=False, verify=False).status_code)
for connect in (socket.create_connection, socket.socket().connect):
    try:
        connect(("127.0.0.2", port))
    except InputError:
        print("refused")
"""


@pytest.mark.slow
def test_a_confined_process_looks_up_once_and_connects_nowhere_else(receiver):
    with receiving("127.0.0.2", receiver.port) as other:
        command = [sys.executable, "-c", CONFINED, str(receiver.port)]
        child = subprocess.run(command, capture_output=True, text=True)
        assert child.stdout.split() == ["204", "204", "refused", "refused"], child.stderr
        with pytest.raises(InputError, match="QUICKROUTE_SOURCE_HOSTS"):
            read_confined({"kind": "netbox", "url": other.url}, "127.0.0.1", "@n")
    assert (len(receiver.posts), other.posts) == (2, [])
