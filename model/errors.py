"""The one family of errors. Each message says what, where, and what to do."""


class QuickrouteError(Exception):
    """Base of every error that quickroute raises on purpose."""

    exit_code = 2


class InputError(QuickrouteError, ValueError):
    """A file, name, quantity or option cannot be used as given."""


class NoRoute(QuickrouteError):
    """The question is valid, and no usable path joins the two nodes."""

    exit_code = 1


class ServiceUnavailable(QuickrouteError):
    """The service, or a server that it needs, cannot be reached."""

    exit_code = 3
