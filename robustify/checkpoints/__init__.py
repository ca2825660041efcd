"""Saving an estimator, a wrapper, a sampler or a coreset, and going on from there."""

from robustify.checkpoints.saving import load, save
from robustify.errors import CheckpointError

__all__ = ["CheckpointError", "load", "save"]
