"""What readers share. Start with `draft`; `table` and `graphs` fill one from rows or attributes.

`layout` finds the tables in a run of rows. `columns` gives each column a role, by its `headers` or
other `evidence`, and `rows` leaves out what is no link. All their words are in `vocabulary`.
"""
