"""Lemma 5: distances inside each hammock are kept, and only the reduced network is searched."""

import numpy as np

from quickroute.algorithms.core.graph import Graph, graph_of
from quickroute.algorithms.hammock.decomposition import members_of, pieces_of
from quickroute.algorithms.hammock.deletion import DeletionMethod, Layout, contracted
from quickroute.algorithms.hammock.ordering import inside_out
from quickroute.model.names import Names
from quickroute.model.network import Network


class HammockMethod(DeletionMethod):
    """Each hammock has its own copies of its attachments, so no shortcut or repair can leave it.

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
