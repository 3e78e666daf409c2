"""A stored network: its record, graph, versions and cached index. Start with `catalogue`."""
