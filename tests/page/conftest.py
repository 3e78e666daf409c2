from tests.page.browser import browser, tab
from tests.servers import servers

__all__ = ["browser", "servers", "tab"]
