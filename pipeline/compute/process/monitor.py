"""The script that starts a worker, tells the driver how it ended, and leaves nothing of it behind.

A worker that is inside compiled code cannot notice that its driver has died, so this parent
watches for it. The two share a process group with whatever the user's code starts, and the whole
group ends with the worker. Only the standard library is imported before the fork.
"""

import contextlib
import json
import os
import select
import signal
import sys

STOP, KILL = b"s", b"k"
"""What the driver may write to the control socket."""


def main() -> None:
    settings = json.loads(sys.argv[1])
    control, channel, crash_log = settings["descriptors"]
    for descriptor in settings["descriptors"]:
        os.set_inheritable(descriptor, False)
    # A batch system signals every process of a job, and the driver decides what follows. Unlike
    # SIG_IGN, a handler is not passed on to the programs that the user's code starts.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    if worker := os.fork():
        os.close(channel)
        try:
            status = _watch(worker, control, settings["driver"])
            with contextlib.suppress(OSError):
                os.write(control, str(os.waitstatus_to_exitcode(status)).encode())
        finally:
            os.killpg(0, signal.SIGKILL)
    os.close(control)
    sys.path[:], sys.argv[:] = settings["path"], settings["argv"]
    from pipeline.compute.process.serve import serve

    serve(channel, crash_log)


def _watch(worker: int, control: int, driver: int) -> int:
    """Wait until the worker ends, or end it if the driver asks or is gone. Return its status."""
    poller = select.poll()
    poller.register(control, select.POLLIN)
    while os.getppid() == driver:
        ended, status = os.waitpid(worker, os.WNOHANG)
        if ended:
            return status
        if poller.poll(25):
            if os.read(control, 1) != STOP:
                break
            os.kill(worker, signal.SIGTERM)
    os.kill(worker, signal.SIGKILL)
    return os.waitpid(worker, 0)[1]


if __name__ == "__main__":
    main()
