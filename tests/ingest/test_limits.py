"""Files that are past the real limits are refused by a process that has little memory to spare."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from quickroute.ingest.common import limits
from tests.ingest import samples
from tests.memory import MIB, capped, needs_cap

pytestmark = needs_cap

READER = """
import json, sys
import quickroute as qr, quickroute.ingest.formats.workbook, quickroute.ingest.formats.grid
qr.read
print(flush=True)
for line in sys.stdin:
    try:
        print(json.dumps(f"{len(qr.read(line.strip()).links)} links"), flush=True)
    except qr.InputError as error:
        print(json.dumps(str(error)), flush=True)
"""
HEADER = "source,target,capacity,delay\n"


@pytest.fixture(scope="module")
def read_capped():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", READER], **pipes) as reader:
        reader.stdout.readline()

        def read(path, allowance=400 * MIB):
            with capped(reader.pid, allowance):
                print(path, file=reader.stdin, flush=True)
                return json.loads(reader.stdout.readline())

        yield read


def packed(start, piece, count):
    """`start` and over `count` of `piece`, as a small gzip file."""
    block = gzip.compress(piece.encode() * 50_000)
    return gzip.compress(start.encode()) + block * (count // 50_000 + 1)


def padded_workbook():
    saved = io.BytesIO(samples.FILES["xlsx"])
    with (
        zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.bin", "w") as member,
    ):
        for _ in range(limits.MAX_BYTES // MIB + 1):
            member.write(bytes(MIB))
    return saved.getvalue()


def far_cell():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved)
    return saved.getvalue()


def nested_entities():
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(10))
    return f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{entities}]><graphml>&e10;</graphml>'.encode()


def nested_aliases():
    lines = (f"a{at + 1}: &a{at + 1} [{', '.join([f'*a{at}'] * 10)}]\n" for at in range(10))
    return (samples.CONTAINERLAB + "a0: &a0 x\n" + "".join(lines)).encode()


BOMBS = {
    "gzip": (lambda: packed(HEADER, " ", limits.MAX_BYTES), "bytes once unpacked"),
    "workbook": (padded_workbook, "bytes once unpacked"),
    "far cell": (far_cell, "cells in a sheet"),
    "entities": (nested_entities, "entities"),
    "aliases": (nested_aliases, "aliases"),
    "nesting": (lambda: b"[" * 10**6, "levels of nesting"),
    "declared count": (lambda: samples.TNTP.replace("> 3", f"> {10**12}").encode(), "NUMBER OF"),
    "rows": (lambda: packed(HEADER, "a,b,1,1\n", limits.MAX_LINKS), "10,000,000 rows"),
    "rows, mixed ends": (lambda: packed(HEADER + "\n", "a\r", limits.MAX_LINKS), "10,000,000 rows"),
    "fields": (lambda: packed(HEADER, ",", limits.MAX_FIELDS), "100,000,000 fields"),
    "values": (lambda: packed("[", "[],", limits.MAX_VALUES), "20,000,000 values"),
    "tags": (lambda: packed("<graphml>", "<a/>", limits.MAX_VALUES), "20,000,000 tags"),
    "keys": (lambda: packed("graph [", " a 1", limits.MAX_VALUES), "40,000,000 keys"),
    "lines": (lambda: packed(samples.TNTP, "ab\n", limits.MAX_VALUES), "20,000,000 lines"),
    "errors": (lambda: packed(HEADER, "a,b,1,1,x\n", 3_000_000), "stopped reading"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_that_would_fill_the_memory_is_refused(read_capped, tmp_path, name):
    make, words = BOMBS[name]
    (path := tmp_path / "upload").write_bytes(make())
    assert path.stat().st_size < 3 * MIB
    assert words in read_capped(path)


def test_a_large_file_is_refused_unread(read_capped, tmp_path):
    (path := tmp_path / "sparse.csv").touch()
    os.truncate(path, limits.MAX_BYTES + 1)
    assert "536,870,912 bytes" in read_capped(path, 20 * MIB)


def test_the_cap_bites_and_running_out_of_memory_is_an_input_error(read_capped, tmp_path):
    (path := tmp_path / "upload").write_bytes(packed(samples.CSV, " ", 200 * MIB))
    assert "not enough memory" in read_capped(path, 50 * MIB)
    path.write_text(samples.CSV)
    assert read_capped(path) == "2 links"
