"""Each way to reach a Redis either carries tasks, or is refused at the start by name."""

import socket
import ssl
import tempfile
import threading
from contextlib import ExitStack, suppress
from select import select
from urllib.parse import quote

import pytest
import redis
import trustme
from kombu.exceptions import OperationalError

from quickroute.launcher.processes import LOOPBACK, Process, any_port, is_listening
from quickroute.launcher.redis_server import find_redis
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.store.connections import cache
from quickroute.store.connections.redis_address import RedisAddress
from quickroute.store.networks import catalogue
from quickroute.workers.indexing import Indexer
from tests.commands import run
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

PASSWORD = "p@ss/w;rd"
LOGIN = f"us:{quote(PASSWORD, '')}@"


@pytest.fixture
def server(tmp_path):
    """server(*lines of its configuration) starts a Redis, and returns its process."""
    with ExitStack() as stack:

        def start(*lines, flags=()):
            port = any_port()
            (folder := tmp_path / str(port)).mkdir()
            basics = (f"bind {LOOPBACK}", f"port {port}", f"dir {folder}")
            (folder / "conf").write_text("\n".join([*basics, *lines, ""]))
            command = [find_redis(), str(folder / "conf"), *flags]
            made = Process("Redis", command, folder / "log", probe=lambda: is_listening(port))
            made.port, made.address = port, f"{LOOPBACK}:{port}"
            stack.callback(made.kill)
            made.start()
            return made

        yield start


def address_of(url, **settings):
    return RedisAddress.of(ServiceSettings(redis_url=url, **settings), "redis_url")


def check_a_task_runs(service):
    """A tick goes through the broker, and a worker that runs it leaves a mark there."""

    def has_run():
        with suppress(ServiceUnavailable):
            Dispatcher(service.store).send(dispatch.TICK)
            return service.store.claims.has_run(dispatch.TICK.claim)

    eventually(has_run)


def test_a_socket_with_options_and_an_acl_of_our_prefix(apart, server, shared_grid):
    with tempfile.TemporaryDirectory() as short:  # a socket's path has about 100 bytes at most
        rules = f"user us on >{PASSWORD} ~quickroute* +@all -@dangerous"
        admin = redis.Redis(LOOPBACK, server(f"unixsocket {short}/s", rules).port, db=3)
        url = f"unix://{LOGIN}{short}/s?db=3&socket_timeout=20"
        service = apart(redis_url=url, cache_url=url)
        service.start("worker")
        check_a_task_runs(service)

        store = service.store
        head = catalogue.find(store.database, shared_grid)
        Indexer(store, Dispatcher(store)).order(head.name, head.uid, None)
        assert service.manifest(shared_grid).levels
        store.indexes.tend(head.uid)
        store.indexes.forget(head.uid)
        assert list(admin.info("keyspace")) == ["db3"]
        assert not admin.acl_log()


def test_celery_and_our_clients_take_the_same_database_from_a_query(server):
    port = server().port
    settings = ServiceSettings(redis_url=f"redis://{LOOPBACK}:{port}?db=2&socket_timeout=9")
    dispatch.make_app(settings).send_task("any", queue="quickroute.q")
    assert RedisAddress.of(settings, "cache_url").client().llen("quickroute.q") == 1
    assert redis.Redis(LOOPBACK, port, db=2).keys() == [b"quickroute.q"]


def test_tasks_follow_sentinel_to_a_new_primary(apart, server):
    login = ("requirepass hush", "masterauth hush", "repl-diskless-sync-delay 0")
    old = server(*login)
    new = server(*login, f"replicaof {LOOPBACK} {old.port}")
    promoted = redis.Redis(LOOPBACK, new.port, db=1, password="hush")
    eventually(lambda: promoted.info("replication")["master_link_status"] == "up")
    sentinel = server(
        "requirepass watch",
        f"sentinel monitor ours {LOOPBACK} {old.port} 1",
        "sentinel auth-pass ours hush",
        "sentinel down-after-milliseconds ours 1000",
        "sentinel failover-timeout ours 3000",
        flags=["--sentinel"],
    )
    dead = f"{LOOPBACK}:{any_port()}"
    url = ";".join(f"sentinel://:hush@{it}/1" for it in (dead, sentinel.address))
    url += "?master_name=ours&sentinel_password=watch"
    service = apart(redis_url=url, cache_url=url)
    service.start("api", "worker")
    old.kill()
    check_a_task_runs(service)
    assert promoted.keys("*:ran:tick")
    eventually(lambda: service.http.get("/readyz").json()["status"] == "ok")


@pytest.fixture
def tls(server, tmp_path):
    """The port of TLS in front of a Redis, since not every Redis is built with it, and the CA."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(LOOPBACK).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    behind = (LOOPBACK, server("requirepass hush").port)

    def carry(accepted):
        with (
            suppress(OSError),
            context.wrap_socket(accepted, server_side=True) as outer,
            socket.create_connection(behind) as inner,
        ):
            while data := (source := select([outer, inner], [], [])[0][0]).recv(1 << 16):
                (inner if source is outer else outer).sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=carry, args=listener.accept()[:1], daemon=True).start()

    with socket.create_server((LOOPBACK, 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1], tmp_path / "ca.pem"
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)


def test_tasks_go_through_tls_with_a_private_authority(apart, tls):
    port, authority = tls
    service = apart(redis_url=f"rediss://:hush@{LOOPBACK}:{port}", redis_ca_file=authority)
    service.start("worker")
    check_a_task_runs(service)


def test_neither_celery_nor_our_clients_accept_a_doubtful_certificate(tls):
    port, authority = tls

    def send(url, **settings):
        app = dispatch.make_app(ServiceSettings(redis_url=url, **settings))
        with app.connection_for_write() as own:  # the process's pool would mix up these apps
            app.send_task("any", queue="quickroute.q", connection=own)

    for host, trusted in ((LOOPBACK, None), ("localhost", authority)):
        url = f"rediss://:hush@{host}:{port}"
        with pytest.raises(InputError, match=r"not trusted.*QUICKROUTE_REDIS_CA_FILE"):
            cache.check(address_of(url, redis_ca_file=trusted), "redis_url")
        with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
            send(url, redis_ca_file=trusted)
    send(waived := f"{url}?ssl_cert_reqs=CERT_NONE")
    assert address_of(waived).client().llen("quickroute.q") == 1


@pytest.mark.parametrize(
    ("line", "url", "message"),
    [
        ("cluster-enabled yes\ncluster-port PORT", "redis://HERE", "is in cluster mode"),
        ("cluster-enabled yes\ncluster-port PORT", "redis://HERE/1", "in cluster mode"),
        (f"replicaof {LOOPBACK} PORT", "redis://HERE", "is a read-only replica"),
        ("user us on >hush ~quickroute:* +@all", "redis://us:hush@HERE", "~quickroute* +@all"),
        ("user us on >hush ~* +@all -eval", "redis://us:hush@HERE", "ACL that is too narrow"),
        ("databases 2", "redis://HERE/2", "no database with the number"),
        ("", "redis://:hush@HERE?colour=red", 'the option "colour"'),
        ("", "redis://:hush@HERE?ssl_ca_certs=ca.pem", 'the option "ssl_ca_certs"'),
        ("", "sentinel://:hush@HERE", "names no master"),
        ("", "amqp://us:hush@HERE", "must look like redis://"),
    ],
)
def test_up_refuses_by_name(servers, server, monkeypatch, tmp_path, line, url, message):
    url = url.replace("HERE", server(line.replace("PORT", str(any_port()))).address)
    for variable, value in (servers.env | {"QUICKROUTE_REDIS_URL": url}).items():
        monkeypatch.setenv(variable, value)
    outcome = run("up", "--dir", tmp_path / "up", "--port", 0)
    assert outcome.code == 2
    assert message in outcome.err
    assert "QUICKROUTE_REDIS_URL" in outcome.err
    assert "hush" not in outcome.err


def test_a_role_refuses_a_replica_even_as_its_cache(apart, server):
    replica = server(f"replicaof {LOOPBACK} {any_port()}")
    relay = apart(cache_url=f"redis://{replica.address}").roles["relay"]
    relay.launch()
    assert eventually(lambda: relay.exit_code) == 2
    assert "read-only replica" in relay.output()
    assert "QUICKROUTE_CACHE_URL" in relay.output()
