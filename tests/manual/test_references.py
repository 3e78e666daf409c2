"""The manual's links lead somewhere, and its reference pages keep up with the code."""

import re
from importlib import import_module
from urllib.parse import unquote, urlsplit

import pytest

from quickroute.model.service_settings import ServiceSettings
from tests.compatibility.surface import commands
from tests.manual.pages import PAGES, ROOT, anchors, links


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for link in map(urlsplit, links(page)):
        if not link.scheme:
            target = page.parent / unquote(link.path) if link.path else page
            assert target.exists(), link.geturl()
            if link.fragment and target.suffix == ".md":
                assert unquote(link.fragment) in anchors(target), link.geturl()


def test_every_command_and_flag_is_in_the_command_line_page():
    text = (ROOT / "docs/cli.md").read_text()
    words, missing = set(re.findall(r"[\w-]+", text)), set()
    for name, command in commands():
        flags = [it.opts for it in command.params if it.param_type_name == "option"]
        missing |= {spellings[0] for spellings in flags if not words & set(spellings)}
        if " " in name and f"`{name.removeprefix('quickroute ')}" not in text:
            missing.add(name)
    assert not missing


def test_the_table_of_limits_has_the_values_in_the_code():
    rows = re.findall(
        r"\| ([\d,]+)( MiB| s)? \| `([\w./]+)`", (ROOT / "docs/limits.md").read_text()
    )
    for number, unit, name in rows:
        if name.startswith("QUICKROUTE_"):
            value = ServiceSettings.model_fields[name.removeprefix("QUICKROUTE_").lower()].default
        else:
            module, _, constant = name.rpartition(".")
            value = getattr(import_module(f"quickroute.{module}"), constant)
        assert value == int(number.replace(",", "")) * (2**20 if unit == " MiB" else 1), name

    wanted = {f"QUICKROUTE_{it.upper()}" for it in ServiceSettings.model_fields if "max_" in it}
    for module in (
        "ingest.common.limits",
        "service.question_definition",
        "service.questions",
        "service.what_if_questions",
        "model.api.changes",
        "server.gate",
    ):
        constants = vars(import_module(f"quickroute.{module}"))
        wanted |= {f"{module}.{name}" for name in constants if name.startswith("MAX_")}
    assert wanted <= {name for *_, name in rows}
