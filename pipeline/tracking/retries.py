"""Wait for a server that says it is busy, as long as it asks and within limits."""

import time
from collections.abc import Callable
from typing import Any

from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from pipeline.tracking import mlflow_internals
from pipeline.tracking.errors import ServerBusy

LONGEST_WAIT = 120.0
"""Seconds that one request may spend waiting, over all its tries."""
_BUSY = (429, 503)
_MOST_WAITS = 10
_UNASKED_WAITS = (0.5, 1.0, 2.0, 4.0)
"""Seconds before each further try, when the server gives no Retry-After."""


def wait_when_busy(on_busy: Callable[[float, bool], None]) -> None:
    """Make MLflow repeat requests that were answered with 429 or 503, and no others.

    `on_busy` is told the seconds until the next try is allowed, and whether we wait for that.
    """
    waited = 0.0

    class WhenBusy(Retry):
        def sleep(self, response: Any = None) -> None:
            nonlocal waited
            tries = len(self.history)
            try:
                asked = self.get_retry_after(response)
            except InvalidHeader:
                asked = None
            most = len(_UNASKED_WAITS) if asked is None else _MOST_WAITS
            seconds = _UNASKED_WAITS[min(tries, most) - 1] if asked is None else asked
            waited = seconds + (waited if tries > 1 else 0.0)
            waits = tries <= most and waited <= LONGEST_WAIT
            on_busy(seconds, waits)
            if not waits:
                again = "" if asked is None else f", and asks for a wait of {asked:,.0f} s"
                raise ServerBusy(f"the server is busy: it answers {response.status}{again}")
            time.sleep(seconds)

    mlflow_internals.use_retries(
        WhenBusy(
            total=None, connect=0, read=0, other=0, status_forcelist=_BUSY, allowed_methods=None
        )
    )
