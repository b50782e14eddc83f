"""A task in a worker process, which the driver asks to stop by a signal."""

import math
from collections.abc import Sequence
from contextvars import ContextVar

from pipeline.compute.calls.keeper import Connection, Message, Reply, connected
from pipeline.compute.process.channel import Channel
from pipeline.compute.signals import Stop
from pipeline.compute.task import Piece, Result, perform

to_driver: ContextVar[Channel] = ContextVar("to_driver")


def perform_until_signal(pieces: Sequence[Piece]) -> list[Result]:
    stop, channel = Stop(), to_driver.get()

    def exchange(message: Message) -> Reply:
        with stop.undivided():  # After half a message, the driver could read no other.
            channel.send(("calls", tuple(message)))
            return channel.receive()

    with stop.listening(), connected(Connection(exchange)):
        return perform(pieces, math.inf, stop)
