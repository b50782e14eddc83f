"""The reasons for which a store is not written to. Their text holds no secret."""

from mosa_core.errors import InputError


class UnusableStore(InputError):
    """A database refuses the connection, or is not one that MLflow may open."""


class ServerBusy(Exception):
    """A server goes on refusing a request, or asks for a longer wait than a study gives it."""
