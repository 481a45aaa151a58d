"""Turns texts into vectors, so that their meaning can be watched. It needs ``driftwarden[embed]``."""

from ._embedder import Embedder

__all__ = ["Embedder"]
