"""Live sources: NetBox, and someone's own Neo4j graph. Start with `live_source`, then `netbox`."""
