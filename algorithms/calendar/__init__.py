"""The bandwidth calendar. docs/bookings.md has the model, and docs/algorithms.md the methods.

Start with `calendar`. Its `ledger` keeps bookings in the `steps` of each channel, on top of what
`capacity` sets aside. `placement` finds room by `soonest` and `lightest`, which share `search`.
`repair`, `batch`, `bound` and `refusal` stand on the ledger.
"""
