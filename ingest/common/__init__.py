"""What readers share. Start with `draft`; `table` and `graphs` fill one from rows or attributes."""
