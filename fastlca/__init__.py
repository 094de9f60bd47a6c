"""Life cycle assessment on large databases. Only the names in `__all__` are public."""

import lazy_loader

# The names are those of __init__.pyi. Each is imported on first use, so that a command pays only
# for what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
