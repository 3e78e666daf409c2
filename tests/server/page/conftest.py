from tests.server.page.browser import browser, tab

__all__ = ["browser", "tab"]
