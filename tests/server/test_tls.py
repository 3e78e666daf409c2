"""`serve` with a certificate."""

import os
import subprocess
import sys

import httpx
import pytest
import trustme
import yaml

from quickroute.client import Client
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from tests.commands import run
from tests.oracle import ROOT

pytest_plugins = ["tests.service.harness"]


@pytest.fixture
def files(tmp_path):
    authority = trustme.CA()
    ours, other = authority.issue_cert("127.0.0.1"), authority.issue_cert("127.0.0.1")
    blobs = {"ca": authority.cert_pem, "cert": ours.cert_chain_pems[0]}
    blobs |= {"key": ours.private_key_pem, "other key": other.private_key_pem}
    for name, blob in blobs.items():
        blob.write_to_path(tmp_path / name)
    return {name: tmp_path / name for name in blobs}


def test_it_answers_only_in_tls_and_the_client_verifies_it(apart, shared_grid, files, monkeypatch):
    service = apart(tls_cert_file=files["cert"], tls_key_file=files["key"])
    service.start("api")
    with pytest.raises(httpx.TransportError):
        service.http.get("/healthz")
    url, token = service.url.replace("http", "https"), service.env["QUICKROUTE_TOKEN"]
    with Client(url, token) as doubting, pytest.raises(ServiceUnavailable):
        doubting.networks()
    serve = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["serve"]
    check = serve["healthcheck"]["test"][-1].replace("8000", url.rpartition(":")[2])
    subprocess.run([sys.executable, "-c", check], env=os.environ | service.env, check=True)
    monkeypatch.setenv("SSL_CERT_FILE", str(files["ca"]))
    with Client(url, token) as client:
        assert client.route(shared_grid, "0.0", "0.1", 1).nodes[-1] == "0.1"


@pytest.mark.parametrize(
    ("certificate", "key", "message"),
    [
        (None, "key", "Set QUICKROUTE_TLS_CERT_FILE as well"),
        ("cert", None, "its own key"),
        ("cert", "other key", "its own key"),
        ("key", "key", "its own key"),
    ],
)
def test_files_that_make_no_pair_are_refused(files, certificate, key, message):
    settings = ServiceSettings(tls_cert_file=files.get(certificate), tls_key_file=files.get(key))
    with pytest.raises(InputError, match=message):
        settings.check_certificate()


def test_up_does_not_pretend_to_speak_it(files, monkeypatch, tmp_path):
    monkeypatch.setenv("QUICKROUTE_TLS_CERT_FILE", str(files["cert"]))
    outcome = run("up", "--dir", tmp_path / "up", "--port", 0)
    assert outcome.code == 2
    assert "plain HTTP" in outcome.err
