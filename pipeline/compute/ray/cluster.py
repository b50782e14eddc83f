"""Starting a private Ray that stays on loopback, or joining a cluster."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import secrets
import shutil
import socket
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mosa_core import resources
from mosa_core.errors import InputError
from pipeline.compute.ray import internals, memory
from pipeline.folder.plan import address_in_environment

JOIN_SECONDS = 20.0

_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}
_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` uploads the working directory
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# A socket's path holds 107 bytes, and Ray adds up to 70 to its temporary folder's.
_LONGEST_SCRATCH = 34


class ClusterError(InputError):
    """Ray cannot be started or reached, or its nodes cannot run this release."""


def already_running() -> bool:
    """Whether the caller, such as a notebook, has a Ray session of its own."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextlib.contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    """Run a Ray of our own that contacts nothing, and leave no process or file of it behind."""
    base = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    fits = len(os.fsencode(base)) + len("/mosa-12345678") <= _LONGEST_SCRATCH
    scratch = tempfile.mkdtemp(prefix="mosa-", dir=base if fits and os.path.isdir(base) else "/tmp")
    # A head asks cloud metadata addresses where it runs, unless its HOME holds this file.
    Path(scratch, "ray_bootstrap_config.yaml").write_text("{}")
    private = {
        **_ALWAYS,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds loopback, on Linux too
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or _token(),
        "RAY_TMPDIR": scratch,
        # At Ray's own 15, a worker beside a busy program gets about a thirtieth of their core.
        "RAY_worker_niceness": os.environ.get("RAY_worker_niceness", "0"),  # noqa: SIM112
        "RAY_ADDRESS": None,
    }
    workers = {"env_vars": {"HOME": os.path.expanduser("~")}}
    with _environment(private), internals.single_node() as on_loopback:
        import ray

        before = _descendants()
        try:
            with _environment({"HOME": scratch}), warnings.catch_warnings(action="ignore"):
                try:
                    if not on_loopback:
                        raise RuntimeError("it was imported too early to be kept on loopback")
                    ray.init(
                        address="local",
                        num_cpus=cpus or min(resources.cores(), memory.workers_for(0)),
                        object_store_memory=memory.object_store_bytes(),
                        num_gpus=0,
                        include_dashboard=False,
                        runtime_env=workers,
                        **_QUIET,
                    )
                except Exception as error:
                    raise ClusterError(
                        f"Ray did not start: {error}\nexecutor=inline gives the same numbers."
                    ) from error
            started = _descendants() - before
            yield
        except BaseException:
            started = _descendants() - before
            raise
        finally:
            _shut_down({p for p in started if scratch in _command_line(p)})

            shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Join a running cluster, or raise ClusterError within `JOIN_SECONDS` and Ray's import."""
    deadline = time.monotonic() + JOIN_SECONDS
    failures: list[BaseException] = []
    key = "RAY_ADDRESS" if address == address_in_environment() else "ray.address"

    def join() -> None:
        try:
            if address != "auto":
                socket.create_connection(_host_and_port(address), timeout=10).close()
            import ray

            ray.init(address=address, **_QUIET)
        except BaseException as error:
            failures.append(error)

    # Ray lets RAY_ADDRESS override an address that it is given.
    follows = address == "auto" and address_in_environment()
    with _environment(_ALWAYS if follows else {**_ALWAYS, "RAY_ADDRESS": None}):
        # Ray tries a silent address for minutes, in a call that cannot be interrupted.
        thread = threading.Thread(target=join, daemon=True)
        thread.start()
        try:
            thread.join(deadline - time.monotonic())
        except KeyboardInterrupt:
            _forget_ray_at_exit()
            raise
        if thread.is_alive() or failures:
            if failures and (versions := _both_versions(failures[0])):
                raise ClusterError(
                    f"the Ray cluster at {key}={address} {versions}. Both need the same Ray and "
                    "the same Python, down to the patch release."
                )
            why = _first_line(failures[0]) if failures else f"no answer in {JOIN_SECONDS:.0f} s"
            if thread.is_alive():
                _forget_ray_at_exit()
            raise ClusterError(
                f"cannot reach a Ray cluster at {key}={address}: {why}. Check the address, "
                "that the cluster is running and, if it asks for a token, RAY_AUTH_MODE and "
                "RAY_AUTH_TOKEN. With ray.address=null the study runs on this machine."
            )
        try:
            yield
        finally:
            sys.modules["ray"].shutdown()


def _host_and_port(address: str) -> tuple[str, int]:
    parts = urlsplit(address if "://" in address else f"//{address}")
    if parts.scheme not in ("", "ray") or not parts.hostname or not parts.port:
        raise ValueError("an address is `auto` or the head's HOST:PORT, such as 10.0.0.1:6379")
    return parts.hostname, parts.port


def _both_versions(error: BaseException) -> str | None:
    """Read Ray's refusal of other versions, which gives the cluster's and then this process's."""
    match re.findall(r"Ray: (\S+)\s+Python: (\S+)", str(error)):
        case [theirs, ours]:
            form = "Ray {} on Python {}".format
            return f"runs {form(*theirs)}, but this command runs {form(*ours)}"
    return None


def _first_line(error: BaseException) -> str:
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0].split(". Please")[0].rstrip(".")


def _forget_ray_at_exit() -> None:
    """Ray's exit hook would wait for the `ray.init` that is still trying."""
    import atexit

    if hook := getattr(sys.modules.get("ray"), "shutdown", None):
        atexit.unregister(hook)


_TOKEN: list[str] = []


def _token() -> str:
    """One for the process: Ray keeps the first token that it reads."""
    if not _TOKEN:
        _TOKEN.append(secrets.token_hex(32))
    return _TOKEN[0]


def _descendants() -> set[Any]:
    import psutil

    return set(psutil.Process().children(recursive=True))


def _command_line(process: Any) -> str:
    import psutil

    try:
        return " ".join(process.cmdline())
    except psutil.Error:
        return ""


def _shut_down(ours: set[Any]) -> None:
    """End Ray, and then whatever is left of its processes and their children."""
    import psutil

    for process in list(ours):
        with contextlib.suppress(psutil.Error):
            ours.update(process.children(recursive=True))
    try:
        sys.modules["ray"].shutdown()
    finally:
        for process in ours:
            with contextlib.suppress(psutil.Error):
                process.kill()
        deadline = time.monotonic() + 5
        while any(map(_alive, ours)) and time.monotonic() < deadline:
            time.sleep(0.02)


def _alive(process: Any) -> bool:
    import psutil

    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


@contextlib.contextmanager
def _environment(values: Mapping[str, str | None]) -> Iterator[None]:
    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in values}
    apply(values)
    try:
        yield
    finally:
        apply(before)
