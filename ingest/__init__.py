"""One reader a format, and the import report. Internal: use `quickroute.read`."""
