import pytest

from quickroute.launcher.service_directory import ServiceDirectory
from quickroute.model.errors import InputError
from quickroute.model.settings import Settings, default_directory, read_env_file

RUNNING = {"QUICKROUTE_URL": "http://127.0.0.1:1", "QUICKROUTE_TOKEN": "it's a $ecret\n#"}


@pytest.fixture
def running():
    directory = ServiceDirectory(default_directory())
    with directory.claimed(), directory.published(RUNNING):
        yield directory


def found(url=None):
    settings = Settings.discover(url)
    return settings.url, settings.reveal("token")


def test_a_client_finds_the_service_in_the_default_directory(running):
    assert found() == tuple(RUNNING.values())
    assert read_env_file(running.path) == RUNNING


def test_a_client_finds_nothing_when_nothing_runs():
    assert found() == (None, None)


@pytest.mark.usefixtures("running")
def test_the_environment_comes_first(monkeypatch):
    monkeypatch.setenv("QUICKROUTE_TOKEN", "mine")
    assert found() == (RUNNING["QUICKROUTE_URL"], "mine")


@pytest.mark.usefixtures("running")
def test_the_running_token_goes_only_with_its_own_address(monkeypatch):
    assert found("http://127.0.0.1:2") == ("http://127.0.0.1:2", None)
    assert found("http://127.0.0.1:1/")[1] == RUNNING["QUICKROUTE_TOKEN"]
    monkeypatch.setenv("QUICKROUTE_URL", "http://127.0.0.1:2")
    assert found() == ("http://127.0.0.1:2", None)


def test_secrets_do_not_show(monkeypatch):
    for name in ("TOKEN", "NEO4J_PASSWORD", "REDIS_URL", "CACHE_URL"):
        monkeypatch.setenv(f"QUICKROUTE_{name}", "hush")
    settings = Settings.load()
    assert "hush" not in f"{settings} {settings!r} {settings.model_dump_json()}"
    assert settings.require("token") == "hush"


def test_the_cache_falls_back_on_the_broker_and_a_missing_setting_is_named(monkeypatch):
    with pytest.raises(InputError, match="QUICKROUTE_REDIS_URL is not set"):
        Settings.load().require("cache_url")
    monkeypatch.setenv("QUICKROUTE_REDIS_URL", "redis://broker")
    assert Settings.load().require("cache_url") == "redis://broker"
