from tests.servers import no_settings, servers

__all__ = ["no_settings", "servers"]
