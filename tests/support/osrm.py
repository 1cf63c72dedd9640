"""The real OSRM on Malta's roads, and a front that can spoil its replies."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import httpx
import numpy as np

from taxishare.files.settings import load_settings
from taxishare_cli.local.process import free_port
from tests.support.terminals import TERMINALS

MALTA = load_settings(TERMINALS / "malta.toml")
AIRPORT = MALTA.terminal.point
VALLETTA = np.array([35.8955, 14.5089])
SLIEMA = np.array([35.9122, 14.5042])
MDINA = np.array([35.8833, 14.4028])
AT_SEA = np.array([35.7600, 14.4955])


def towns(count, seed=0):
    """Points in the built-up middle of the island, all near a road."""
    return np.random.default_rng(seed).uniform([35.87, 14.44], [35.91, 14.49], (count, 2)).round(6)


def roads_command(source, data_dir, port):
    options = ["--port", str(port), "--data-dir", str(data_dir)]
    return [sys.executable, "-m", "taxishare_cli", "roads", str(source), *options]


@contextmanager
def serving(source, data_dir):
    """Yields the running `taxishare roads`, its URL, and what it printed on the way up."""
    port, said = free_port(), ""
    command = roads_command(source, data_dir, port)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            while "waiting for requests" not in said:
                line = process.stdout.readline()
                assert line, f"`taxishare roads` ended early:\n{said}"
                said += line
            yield process, f"http://127.0.0.1:{port}", said
        finally:
            process.terminate()


class Front(ThreadingHTTPServer):
    """Passes each table from the real server through `spoil(reply, origins, destinations)`.

    That may change the reply in place, or return a status and a body to send in its stead.
    """

    def __init__(self, real_url):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.real = httpx.Client(base_url=real_url, trust_env=False, timeout=30)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.shapes = []
        self.closing = threading.Event()
        self.mend()

    def mend(self):
        self.spoil = lambda *_: None

    def hang(self):
        self.spoil = lambda *_: self.closing.wait(30) and None

    def set_cells(self, start, end, **values):
        """From `start` to `end`, either of which may be None for anywhere."""

        def spoil(reply, origins, destinations):
            for row, column in np.argwhere(_at(origins, start)[:, None] & _at(destinations, end)):
                for name, value in values.items():
                    reply[name][row][column] = value

        self.spoil = spoil

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()
        self.real.close()


def _at(points, wanted):
    return np.full(len(points), True) if wanted is None else (abs(points - wanted) < 1e-6).all(1)


class _Relay(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        pairs = url.path.rpartition("/")[2].split(";")
        points = np.array([pair.split(",")[::-1] for pair in pairs], float)
        origins, destinations = (
            points[np.array(parse_qs(url.query)[side][0].split(";"), int)]
            for side in ("sources", "destinations")
        )
        self.server.shapes.append((len(origins), len(destinations)))
        real = self.server.real.get(self.path)
        reply = real.json()
        instead = self.server.spoil(reply, origins, destinations)
        status, body = instead or (real.status_code, json.dumps(reply))
        with suppress(ConnectionError):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
