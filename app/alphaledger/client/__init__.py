"""The Python client.

`routes` says what each call sends, and `attempts` when to send it again. Neither does any I/O,
so the blocking client and the asynchronous one share them.
"""

from alphaledger.client.asynchronous import AsyncClient
from alphaledger.client.attempts import NoAnswer
from alphaledger.client.blocking import Client
from alphaledger.client.frames import to_frame
from alphaledger.core.planning.experiments import ExperimentQuestion, ExperimentSizing
from alphaledger.core.planning.sizing import Plan, Question

__all__ = [
    "AsyncClient",
    "Client",
    "ExperimentQuestion",
    "ExperimentSizing",
    "NoAnswer",
    "Plan",
    "Question",
    "to_frame",
]
