"""Child processes that can't outlive us, and ports for them to listen on."""

import os
import random
import socket
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.ports import LOOPBACK, listen

_MOST_CLAIMS = 64
_given_out: set[int] = set()
_claims: list[ExitStack] = []


def free_port() -> int:
    """Below the range for outgoing connections, any of which could take it before its server."""
    for port in random.SystemRandom().sample(range(15_000, 32_000), 200):
        if port not in _given_out:
            with suppress(TaxishareError, OSError), listen(LOOPBACK, port):
                _claim(port)
                _given_out.add(port)
                return port
    raise TaxishareError(f"no port is free on {LOOPBACK}")


def _claim(port: int) -> None:
    """A server takes seconds to open its port. The same number in UDP keeps our other runs off."""
    with ExitStack() as unless_bound:
        claim = unless_bound.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        claim.bind((LOOPBACK, port))
        _claims.append(unless_bound.pop_all())
    if len(_claims) > _MOST_CLAIMS:
        _claims.pop(0).close()


class Child:
    """Shares a process group with a shell that waits on a pipe from us, and then kills the group.

    The pipe closes however we end, even by `kill -9`. Being in a group of its own, the child
    also misses a Ctrl-C at the terminal, so we choose the order in which children stop.
    """

    def __init__(
        self,
        command: Sequence[str | Path],
        env: Mapping[str, str] | None = None,
        log: Path | None = None,
    ) -> None:
        self._tether = subprocess.Popen(
            ["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=subprocess.PIPE, process_group=0
        )
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600) if log else os.dup(2)
        try:
            self.process = subprocess.Popen(
                command,
                env={**os.environ, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=self._tether.pid,
            )
        finally:
            os.close(output)

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self.process.poll()

    def stop(self, patience_s: float = 8) -> int:
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience_s)
        return self.kill()

    def kill(self) -> int:
        self.process.kill()
        assert self._tether.stdin is not None
        self._tether.stdin.close()
        self._tether.wait()
        return self.process.wait()
