"""A table of sites beside the links, which says where they are and whether they are in service."""

from quickroute.ingest.common import cells
from quickroute.ingest.common.columns import choose
from quickroute.ingest.common.draft import Draft, Node
from quickroute.ingest.common.graphs import read_node
from quickroute.ingest.common.headers import END_ROLES
from quickroute.ingest.common.layout import Block
from quickroute.ingest.common.options import ReadOptions


def add_sites(draft: Draft, block: Block, options: ReadOptions) -> bool:
    """Add what the table says of the links' ends. False if none of its columns names any."""
    ends = [draft.links[end].spread(draft.links[end].values, object) for end in END_ROLES]
    linked = dict.fromkeys(name for pair in zip(*ends, strict=True) for name in pair if name != "")
    columns = (cells.texts(block.column(at)) for at in range(len(block.header)))
    names = max(columns, key=lambda column: len(linked.keys() & column))
    sites = Draft(name=draft.name, format=draft.format, place_word=draft.place_word)
    ignored = {role: "" for role, column in options.map.items() if not column}
    roles = ("longitude", "latitude", "status")
    chosen = {
        key: block.column(at)
        for key, at in choose(sites, block.header, roles, ignored, block.sample).items()
    }
    for row, name in enumerate(names):
        if name in linked:
            values = {key: column[row] for key, column in chosen.items()}
            read_node(sites, name, values, block.places[row])
    # A site that is listed twice is no reason to refuse the links.
    draft.warnings += sites.warnings + [f"{it} I used the last." for it in sites.errors[:5]]
    for name in linked if sites.nodes else ():
        node, site = draft.nodes.get(name, Node()), sites.nodes.get(name, Node())
        if node.longitude is None:
            node = node._replace(longitude=site.longitude, latitude=site.latitude)
        draft.nodes[name] = node._replace(statuses={**node.statuses, **site.statuses})
    return bool(sites.nodes)
