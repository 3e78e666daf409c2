"""The paper's methods on hammocks: each is a choice of hierarchy for `deletion`."""

import numpy as np

from quickroute.algorithms.cch.ordering import dissect
from quickroute.algorithms.core.graph import Graph, graph_of
from quickroute.algorithms.hammock.decomposition import Members, members_of, pieces_of
from quickroute.algorithms.hammock.deletion import DeletionMethod, Layout, contracted
from quickroute.algorithms.hammock.ordering import inside_out
from quickroute.algorithms.hammock.packing import MAX_ATTACHMENTS
from quickroute.model.arrays import Ints
from quickroute.model.names import Names
from quickroute.model.network import Network


class HammockMethod(DeletionMethod):
    """Lemma 5: distances inside each hammock are kept, and only the reduced network is searched.

    Each hammock has its own copies of its attachments, so no shortcut or repair can leave it.
    The shortcuts among those copies, six at most, are its sparse representative. Together they
    are the reduced network.
    """

    name = "hammock"

    def lay_out(self, graph: Graph) -> Layout:
        piece = pieces_of(len(graph.transit), graph.source, graph.target)
        members = members_of(piece, graph.source, graph.target)
        apart = graph_of(
            Network(
                unitless=True,
                nodes=Names(np.arange(len(members.node))),
                links=Names(map(str, range(len(piece)))),
                source=members.source,
                target=members.target,
                capacity=graph.capacity,
                delay=graph.delay,
                directed=graph.directed,
                transit=graph.transit[members.node],
            )
        )
        hierarchy = contracted(apart, inside_out(members), self.name)
        return Layout(apart, hierarchy, members.node, members.attachment)


class PlanarMethod(DeletionMethod):
    """Lemma 6: the insides of the hammocks are contracted first, and then the attachments too.

    Exact on any network. Planarity only keeps the separators among the attachments small.
    """

    name = "planar"

    def lay_out(self, graph: Graph) -> Layout:
        nodes = np.arange(len(graph.transit))
        piece = pieces_of(len(nodes), graph.source, graph.target)
        members = members_of(piece, graph.source, graph.target)
        copies = inside_out(members)
        inside = members.node[copies[~members.attachment[copies]]]
        order = np.concatenate([np.setdiff1d(nodes, members.node), inside, _attachments(members)])
        hierarchy = contracted(graph, order, self.name)
        return Layout(graph, hierarchy, nodes, np.zeros(len(nodes), np.bool_))


def _attachments(members: Members) -> Ints:
    """A nested dissection of the reduced network, where each hammock joins all its attachments."""
    piece, node = members.piece[members.attachment], members.node[members.attachment]
    gaps = range(1, MAX_ATTACHMENTS)
    source = np.concatenate([node[:-gap][piece[:-gap] == piece[gap:]] for gap in gaps])
    target = np.concatenate([node[gap:][piece[:-gap] == piece[gap:]] for gap in gaps])
    # The loops keep an attachment that is joined to no other among the nodes.
    attachments = np.unique(node)
    source, target = np.r_[source, attachments], np.r_[target, attachments]
    ones = np.ones(len(source))
    return attachments[dissect(graph_of(Network.from_arrays(source, target, ones, ones)))]
