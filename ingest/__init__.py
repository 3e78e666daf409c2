"""From files and live sources to networks, and back. Internal: use `quickroute.read`.

Start with `reading`. A reader of `formats` or `sources` fills a draft with the tools of `common`,
and `assembly` makes the network. `export` is the way out, and `tables` reads other tables.
`transfers` reads a calendar's rows, from those or from iCalendar `notices`.
"""
