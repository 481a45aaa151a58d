"""Logs predictions and labels from serving code to Driftwarden, without ever getting in its way."""

from ._check import CheckResult, check
from ._client import Client
from ._report import DriftwardenError
from ._runs import Upload
from ._sender import Counters
from ._skew import Skew

__all__ = ["CheckResult", "Client", "Counters", "DriftwardenError", "Skew", "Upload", "check"]
