"""The form that the client uploads is read as warily as any file."""

import random

from quickroute.model.api.network_document import decode_network, encode_network
from quickroute.model.errors import InputError
from tests.ingest.samples import FILES, load
from tests.ingest.test_hostile_input import mangled_bytes, mangled_json


def test_a_mangled_document_gives_a_network_or_an_input_error():
    document, rounds, refused = encode_network(load(FILES["gml"])), 600, 0
    for seed in range(rounds):
        mangle = mangled_json if seed % 2 else mangled_bytes
        try:
            network = decode_network(mangle(document, random.Random(seed)), "it")
        except InputError:
            refused += 1
        else:
            assert decode_network(encode_network(network), "it").links == network.links
    assert 0 < refused < rounds
