"""Exact quickest routes on a network that keeps changing.

The names in `__init__.pyi` are the public interface. The subpackages are internal and may change.

>>> import quickroute as qr
>>> network = qr.Network.from_arrays([0, 0, 1], [2, 1, 2], [1, 10, 10], [1, 1, 1])
>>> qr.Router(network).route(0, 2, 100).nodes
[0, 1, 2]
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
