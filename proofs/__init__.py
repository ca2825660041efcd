"""The arithmetic of the guarantees. Each module has its derivation beside it, in Markdown."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
