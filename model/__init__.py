"""Networks, routes, units and errors. Internal: use the names in `quickroute`."""
