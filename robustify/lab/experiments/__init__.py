"""The experiments of `robustify experiment`. Each is a module, imported when it is run."""

__all__: list[str] = []
