"""How a running Ray task reaches the driver: through an actor, since a task can only return."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from typing import Any

from pipeline.compute.calls.keeper import Connection, Message, Reply
from pipeline.compute.signals import Stop

ALONE_SECONDS = 0.02
"""A message and its reply take some milliseconds here, so quicker calls go in groups."""


class Relay:
    """The driver's side. A thread answers, so that no worker waits while the driver scores."""

    def __init__(self, answer: Callable[[Message], Reply], stop: Stop) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        self._ray, self._answer, self._stop = ray, answer, stop
        # Beside the driver, it is not lost with a worker's node, and keeps no such node alive.
        # Under a soft affinity, Ray puts an actor that needs no resources on a random node.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        mailbox: Any = ray.remote(_make_mailbox())
        self.actor = mailbox.options(
            num_cpus=0, max_concurrency=100_000, scheduling_strategy=here
        ).remote()
        self.error: Exception | None = None
        """Why the thread has ended, for the driver's own thread to raise."""
        self._closed = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        with contextlib.suppress(self._ray.exceptions.RayError):
            self._ray.kill(self.actor)

    def _serve(self) -> None:
        replies: dict[str, Reply] = {}
        try:
            while True:
                taken = self.actor.take.remote(replies)
                while not self._ray.wait([taken], timeout=0.2)[0]:
                    if self._closed:
                        return
                replies = {key: self._answer(each) for key, each in self._ray.get(taken).items()}
                # Without a reply, no worker begins another call.
                if self._closed or self._stop.asked:
                    return
        except Exception as error:
            self.error = error


def connection_through(actor: Any) -> Connection:
    """The worker's side."""

    def exchange(message: Message) -> Reply:
        # `ray.get` would give up the task's core meanwhile, and Ray would start another task on it.
        return actor.ask.remote(tuple(message)).future().result()

    return Connection(exchange, ALONE_SECONDS)


def _make_mailbox() -> type:
    """The class is nested so that it travels as code, and its process imports none of ours."""

    class Mailbox:
        def __init__(self) -> None:
            import asyncio

            self._messages: dict[str, Any] = {}
            self._replies: dict[str, Any] = {}
            self._arrived = asyncio.Event()

        async def ask(self, message: Any) -> Any:
            import asyncio
            import uuid

            key, reply = uuid.uuid4().hex, asyncio.get_running_loop().create_future()
            self._messages[key], self._replies[key] = message, reply
            self._arrived.set()
            return await reply

        async def take(self, replies: dict[str, Any]) -> dict[str, Any]:
            for key, reply in replies.items():
                self._replies.pop(key).set_result(reply)
            await self._arrived.wait()
            self._arrived.clear()
            messages, self._messages = self._messages, {}
            return messages

    return Mailbox
