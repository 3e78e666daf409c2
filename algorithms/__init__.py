"""The in-process core. Internal: use the names in `quickroute`.

Start with `router` and its `questions`. Each goes to a method of `search`, `cch` or `hammock`, on
which `flows` and `queries` build. All stand on `core`. docs/algorithms.md explains the methods.
"""
