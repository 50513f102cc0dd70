"""Saves a run between two rounds, and brings it back: `layout` is the file, `folder` its home."""

from emulator.checkpoints.folder import CheckpointFolder, read_checkpoint
from emulator.checkpoints.layout import Checkpoint

__all__ = ["Checkpoint", "CheckpointFolder", "read_checkpoint"]
