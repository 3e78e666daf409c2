"""The ways to Neo4j and Redis, the schema, blobs and task claims. Start with `database`."""
