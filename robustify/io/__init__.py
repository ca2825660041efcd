"""Reading and writing files, for the command line. Not part of the public interface."""

__all__: list[str] = []
