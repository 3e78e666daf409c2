"""The fuzzer's targets on their seeds, and on each input that once broke a parser."""

import io
from contextlib import suppress

import pytest

from quickroute.ingest.reading import read
from quickroute.model import units
from quickroute.model.errors import InputError
from tests.fuzzing.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_takes_some_of_its_seeds(name):
    taken = 0
    for seed in TARGETS[name].seeds:
        with suppress(InputError):
            TARGETS[name].parse(seed.encode())
            taken += 1
    assert taken


@pytest.mark.parametrize("text", ["\u0131nf", "\u0130NF", "1 GB\u0130T", "1 G\u0131B"])
@pytest.mark.parametrize("parse", [units.parse_size, units.parse_capacity])
def test_a_turkish_i_is_refused_and_never_turns_bits_into_bytes(parse, text):
    with pytest.raises(InputError, match="Write it like"):
        parse(text)


def test_a_long_s_in_a_speed_is_an_s():
    network = read(io.StringIO("source,target,capacity,delay\nA,B,\u017ftm-1,1ms"))
    assert network.capacity.tolist() == [155.52e6]
