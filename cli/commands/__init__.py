"""A module for each command, loaded only when it is run. Start with `route`."""
