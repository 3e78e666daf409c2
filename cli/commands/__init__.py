"""A module for each command or family, loaded only when it is run. Start with `route`."""
