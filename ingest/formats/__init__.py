"""A reader for each file format. Start with `delimited` for tables, or `gml` for graphs."""
