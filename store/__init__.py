"""Neo4j, which holds all that must last, and Redis, which is a cache. All Cypher is here.

Start with `store`. The rooms each keep one kind of thing, and the modules beside them are the
operations that span rooms: `edits`, `imports`, `comparison`, `backups` and `restoring`.
"""
