"""Neo4j, which holds all that must last, and Redis, which is a cache. Internal."""
