"""The HTTP API. Internal: the routes are the interface."""
