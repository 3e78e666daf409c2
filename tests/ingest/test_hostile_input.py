"""Damaged and oversized files get a network or an InputError, and nothing else."""

import gzip
import io
import json
import random
import re
import tracemalloc

import openpyxl
import pytest

from quickroute.ingest.common import limits
from quickroute.model.errors import InputError
from tests.ingest import samples
from tests.ingest.samples import FILES, load, refusal, repacked

ROUNDS = 150
SCRAPS = [
    *(
        b"",
        b"\0",
        b"\xff",
        b"\n",
        b"\r",
        b'"',
        b"'",
        b",",
        b";",
        b"[",
        b"]",
        b"{",
        b"(",
        b"<",
        b"#",
    ),
    *(b"-1", b"nan", b"inf", b"1e999", b"9" * 5000, b"&#0;", b"\\ud800", b"*a", "²٣".encode()),
]
VALUES = [None, True, -1, 1.5, 10**400, float("nan"), "", "x", [], [1], [[1, 2]], {}, {"id": []}]


def mangled_bytes(data, chance):
    pieces = re.findall(rb"(?s)[\w.]+|.", data)
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(pieces)), chance.choice(pieces)
        pieces[at] = chance.choice([chance.choice(SCRAPS), other, pieces[at] + other, b""])
    return b"".join(pieces)[: chance.choice([None] * 9 + [chance.randrange(len(data))])]


def mangled_json(data, chance):
    def change(value):
        if chance.random() < 0.04:
            return chance.choice(VALUES)
        if isinstance(value, dict):
            return {key: change(inner) for key, inner in value.items()}
        return list(map(change, value)) if isinstance(value, list) else value

    return json.dumps(change(json.loads(data))).encode()


def mangled_sheet(data, chance):
    return repacked(data, lambda sheet: mangled_bytes(sheet, chance))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "mangle"),
    [
        *((name, mangled_bytes) for name in FILES),
        *((name, mangled_json) for name in ("json", "ietf", "frr")),
        ("xlsx", mangled_sheet),
    ],
)
def test_a_mangled_file_gives_a_network_or_an_input_error(name, mangle):
    refused = 0
    for seed in range(ROUNDS):
        data = mangle(FILES[name], random.Random(seed))
        options = {"skip_incomplete": True, "format": name.partition(".")[0]} if seed % 2 else {}
        try:
            network = load(data, **options)
        except InputError:
            refused += 1
            continue
        json.dumps([network.report, *network.nodes], allow_nan=False, ensure_ascii=False).encode()
        assert len(set(network.links)) == len(network.links), seed
        assert len(set(network.nodes)) == len(network.nodes), seed
    # Both outcomes occur, except that nearly any change to a zip file fails its checksum.
    assert 0 < refused < ROUNDS + ((name, mangle) == ("xlsx", mangled_bytes))


def test_gzip_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50 * 2**20)
    bomb = gzip.compress(bytes(2**20)) * 100
    tracemalloc.start()
    try:
        assert "once unpacked" in refusal(bomb)
        assert tracemalloc.get_traced_memory()[1] < 25 * 2**20
    finally:
        tracemalloc.stop()


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    assert "once unpacked" in refusal(repacked(FILES["xlsx"], lambda xml: xml + b" " * 2**20))


def test_a_sheet_with_a_far_cell_is_refused():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved)
    assert "cells in a sheet" in refusal(saved.getvalue())


def test_xml_entities_are_never_expanded(tmp_path):
    (other := tmp_path / "other.txt").write_text("Bern")
    for entity in ('"Bern"', f'SYSTEM "{other.as_uri()}"'):
        doctype = f"<!DOCTYPE x [<!ENTITY e {entity}>]>"
        graphml = samples.GRAPHML.replace("<graphml", doctype + "<graphml")
        assert "entities" in refusal(graphml.replace("Zürich", "&e;"))
        workbook = repacked(FILES["xlsx"], doctype.encode().__add__)
        assert "entities" in refusal(workbook)


@pytest.mark.parametrize("depth", [200, 100_000])
@pytest.mark.parametrize(
    ("start", "opening", "closing"),
    [
        ("", "[", "]"),
        ("<graphml>", "<a>", "</a>"),
        ("graph [", "a [", "]"),
        ("topology:\n ", "[", "]"),
    ],
)
def test_deep_nesting_is_refused(start, opening, closing, depth):
    assert "nesting" in refusal(start + opening * depth + closing * depth)


def test_yaml_aliases_are_counted_and_tags_are_not_obeyed(tmp_path):
    lines = [f"a{at + 1}: &a{at + 1} [{', '.join([f'*a{at}'] * 9)}]\n" for at in range(12)]
    assert "aliases" in refusal(samples.CONTAINERLAB + "a0: &a0 x\n" + "".join(lines))
    assert "aliases" in refusal(samples.CONTAINERLAB + "loop: &loop [*loop]\n")
    load(samples.CONTAINERLAB + f"x: !!python/object/apply:os.mkdir [{tmp_path / 'made'}]\n")
    assert not list(tmp_path.iterdir())


def test_declared_counts_are_limited():
    assert "the most that I read" in refusal(samples.TNTP.replace("> 3", "> 99999999999"))
    assert "the most that I read" in refusal(samples.REPETITA.replace("S 3", "S 99999999999"))


@pytest.mark.parametrize("name", FILES)
def test_links_are_limited(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 1)
    assert "more than 1 " in refusal(FILES[name])
