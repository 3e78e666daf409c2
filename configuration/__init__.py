"""Text that puts a route or a booking on the routers, and takes it off. Start with `rendering`.

`hops` reads the equipment along a path, and `traffic` says which packets are meant. From these
`policy_routing` works out the rules for Linux, and `segments` the label stack of an SR policy.
"""
