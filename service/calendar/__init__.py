"""Bookings in the service. docs/architecture.md says why none is overbooked.

Start with `replica`, a process's copy of a stored calendar. A `revision` is one transaction on it,
made for `editing`, which is what callers ask, or for `tending`, which follows the clock, the
network and the `plan_runs`. `competition` is for the plans that do not book.
"""
