"""Profiles, alternatives and matrices, on any method. Start with `translation`."""
