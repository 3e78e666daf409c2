"""The in-process core. Internal: use the names in `quickroute`."""
