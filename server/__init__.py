"""The HTTP API and the page. Start with `app`: a request passes the `gate` to `endpoints`."""
