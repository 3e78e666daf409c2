"""The commands that work on what the service stores. Start with `networks`."""
