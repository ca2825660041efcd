"""A sketch and a wrapper from outside robustify. To import them is to register them."""

from robustify_example.batches import CopyPerBatch
from robustify_example.tug_of_war import TugOfWar

__all__ = ["CopyPerBatch", "TugOfWar"]
