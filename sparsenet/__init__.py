"""Choose the k people to ask in order to learn a social network's mean opinion.

The names in `__init__.pyi` are the public interface; the modules behind them are not. Each is imported on
first use, so that importing the package and `sparsenet --help` stay quick.
"""

import logging

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

logging.getLogger(__name__).addHandler(logging.NullHandler())
