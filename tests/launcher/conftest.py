from tests.servers import no_settings

__all__ = ["no_settings"]
