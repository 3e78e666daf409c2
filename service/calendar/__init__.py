"""Bookings in the service. docs/architecture.md says why none is overbooked.

Start with `revision`, which is one write: lock, decide, write. A `decision` needs no server. It
first follows the `network_changes` and the clock, and then does one of the `verbs` or books the
`plan_runs`. It works on a `draft` over the process's `replica`, and `events` says what each change
means to a sender. `editing` is what callers ask, and `catching_up` is the worker's task.
"""
