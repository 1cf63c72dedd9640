"""A receiver of webhooks, on loopback."""

import base64
import threading
import uuid
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.background import counter
from tests.support.processes import wait_until

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
PATH = "/hook?token=hush"


class Receiver(ThreadingHTTPServer):
    """`answer` is a status, or "endless" for a body with no end, or "silent" for nothing."""

    def __init__(self, answer, options):
        super().__init__(("127.0.0.1", 0), Handler)
        self.name, self.answer, self.options = uuid.uuid4().hex, answer, options
        self.posts, self.closing = [], threading.Event()

    @property
    def entry(self):
        url = f"http://127.0.0.1:{self.server_port}{PATH}"
        return {"name": self.name, "url": url, "secret": SECRET, **self.options}

    @property
    def ids(self):
        return [headers["webhook-id"] for _, headers, _ in self.posts]

    def count(self, what):
        return counter(f"webhook_{what}", receiver=self.name)

    def took(self, count):
        wait_until(lambda: self.count("deliveries") == count, what=f"{count} deliveries")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        answer = self.server.answer
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.posts.append((self.path, dict(self.headers), body))
        if answer == "silent":
            self.server.closing.wait()
            return
        self.send_response(200 if answer == "endless" else answer)
        self.send_header("location", "/elsewhere")
        self.end_headers()
        with suppress(OSError):
            while answer == "endless" and not self.server.closing.is_set():
                self.wfile.write(bytes(4096))

    def log_message(self, *_):
        pass


@contextmanager
def receiving(answer=204, **options):
    with Receiver(answer, options) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
