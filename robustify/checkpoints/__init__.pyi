from ._file import CheckpointError as CheckpointError
from .saving import load as load
from .saving import save as save
