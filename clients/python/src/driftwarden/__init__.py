"""Logs predictions and labels from serving code to Driftwarden, without ever getting in its way."""

from ._client import Client
from ._report import DriftwardenError
from ._sender import Counters

__all__ = ["Client", "Counters", "DriftwardenError"]
