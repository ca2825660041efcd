from ._file import CheckpointError as CheckpointError
from .saving import dumps as dumps
from .saving import load as load
from .saving import loads as loads
from .saving import save as save
