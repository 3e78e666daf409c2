from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.distance import pdist

import quickroute as qr
from quickroute.drawing.placement import draw
from tests.networks import networks
from tests.server.page.samples import EXAMPLE

coordinate = st.sampled_from([np.nan, 0.0, 0.0, 45.0, 90.0, -180.0, 180.0, 1e6])


def chain(*coordinates):
    count = len(coordinates)
    ones = np.ones(count - 1)
    network = qr.Network.from_arrays(range(count - 1), range(1, count), ones, ones)
    return replace(network, coordinates=coordinates)


@settings(max_examples=80)
@given(networks(), st.data())
def test_every_node_gets_a_place_of_its_own(network, data):
    count = len(network.nodes)
    places = st.lists(st.tuples(coordinate, coordinate), min_size=count, max_size=count)
    points = draw(replace(network, coordinates=data.draw(st.none() | places))).points
    assert np.isfinite(points).all()
    assert len(np.unique(points, axis=0)) == count


def test_a_pacific_network_is_drawn_in_one_piece_with_north_up():
    tokyo, honolulu, seattle = draw(chain((139.7, 35.7), (-157.9, 21.3), (-122.3, 47.6))).points
    assert [honolulu[0] - tokyo[0], seattle[0] - honolulu[0]] == pytest.approx([62.4, 35.6])
    assert seattle[1] < tokyo[1] < honolulu[1]


def test_a_world_network_is_cut_where_it_has_no_nodes():
    drawing = draw(qr.read(EXAMPLE))
    assert (drawing.kind, drawing.west) == ("globe", pytest.approx((-157.9 - 122.3) / 2))


def test_a_node_without_coordinates_goes_between_its_neighbours():
    drawing = draw(chain((0, 0), (np.nan, np.nan), (4000, 2000)))
    assert drawing.kind == "plane"
    assert drawing.points[1] == pytest.approx(drawing.points[[0, 2]].mean(axis=0), abs=1e-3)


def test_x_and_y_are_not_taken_for_degrees():
    network = chain((1, 2), (3, 4))
    assert draw(network).kind == "globe"
    assert draw(replace(network, report={"columns": {"x": "x"}})).kind == "plane"


@pytest.mark.parametrize("side", [6, 30])
def test_a_grid_is_laid_out_as_a_grid(side):
    number = np.arange(side**2).reshape(side, side)
    source = np.concatenate([number[:-1].ravel(), number[:, :-1].ravel()])
    target = np.concatenate([number[1:].ravel(), number[:, 1:].ravel()])
    ones = np.ones(len(source))
    drawing = draw(qr.Network.from_arrays(source, target, ones, ones))
    true = np.column_stack(np.divmod(number.ravel(), side))
    assert np.corrcoef(pdist(drawing.points), pdist(true))[0, 1] > 0.97


def test_links_between_the_same_nodes_bow_apart_whichever_way_they_run():
    bends = draw(qr.Network.from_arrays([0, 1, 0, 1], [1, 0, 1, 2], [1] * 4, [1] * 4)).bends
    assert sorted(bends[:3] * [1, -1, 1]) == [-1, 0, 1]
    assert bends[3] == 0
