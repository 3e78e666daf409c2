"""The bandwidth calendar. docs/bookings.md has the model, and docs/algorithms.md the methods.

Start with `calendar`. Its `ledger` keeps each booking's `segments` in the `steps` of its channels,
on top of what `capacity` sets aside. A booking gets its place through `admission` alone, which asks
`placement` for room, by `soonest` or `lightest`. After a change, `conflicts` stops the bookings
that do not fit, and `repair` places what is left of them.
"""
