"""Routers that follow stored networks, and their indexes. Start with `replicas`."""
