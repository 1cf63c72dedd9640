"""The real nginx with the repository's settings, before stand-ins that say what reached them."""

import json
import socket
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from tests.support.compose import SERVICES, Site, need
from tests.support.processes import API_KEY, wait_until


class Echo(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0))).decode()
        self.send_response(self.server.status)
        self.send_header("X-Worker", self.server.name)
        self.end_headers()
        if self.path == "/events":
            self.wfile.write(b"data: first\n\n")
            self.server.heard.wait(60)
        elif self.command != "HEAD":
            seen = {"path": self.path, "headers": dict(self.headers), "body": body}
            self.wfile.write(json.dumps(seen).encode())

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *_):
        pass


class Front:
    def __init__(self, site, stack):
        self.site, self._stack = site, stack
        self.workers = {service: self.worker(service) for service in SERVICES}
        for service, worker in self.workers.items():
            self.announce(service, worker)

    def start(self):
        self.proxy = self.site.start_proxy()
        self.http = httpx.Client(base_url=self.proxy.url, trust_env=False, verify=False, timeout=30)
        return self

    def worker(self, name):
        container = self.site.create("ingest")
        server = ThreadingHTTPServer((container.address, self.site.ports[8080]), Echo)
        server.container = container
        server.name, server.status, server.heard = name, 200, threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        self._stack.callback(stop, server)
        return server

    def announce(self, service, *workers):
        self.site.announce(service, [worker.container.address for worker in workers])

    def who_takes_a_post(self):
        return self.http.post("/x").headers.get("x-worker")


def stop(server):
    server.shutdown()
    server.server_close()


@pytest.fixture
def unstarted(tmp_path):
    need("nginx", "wget")
    with Site(tmp_path, TAXISHARE_API_KEY=API_KEY) as site, ExitStack() as stack:
        yield Front(site, stack)


@pytest.fixture
def front(unstarted):
    return unstarted.start()


def problem(answer, status):
    assert answer.headers["content-type"] == "application/problem+json"
    document = answer.json()
    assert answer.status_code == document["status"] == status
    assert set(document) == {"type", "title", "status", "detail"}
    return document["detail"]


def test_reads_go_to_the_notifier_and_writes_to_ingest(front):
    methods = ("GET", "HEAD", "POST", "PUT", "DELETE")
    reached = [front.http.request(method, "/v1/x").headers["x-worker"] for method in methods]
    assert reached == ["notifier", "notifier", "ingest", "ingest", "ingest"]


def test_the_office_goes_to_accounts_and_the_rank_is_ready_without_it(front):
    calls = ("GET", "/office"), ("POST", "/v1/accounts/statements"), ("GET", "/officers")
    reached = [front.http.request(*call).headers["x-worker"] for call in calls]
    assert reached == ["accounts", "accounts", "notifier"]
    stop(front.workers["accounts"])
    assert problem(front.http.get("/office"), 503) == "waiting for accounts"
    assert front.http.get("/readyz").status_code == 200


def test_a_request_arrives_as_sent_but_for_its_forwarded_address(front):
    path = "/v1/terminals/t/requests/a%2F..%2Fb%20%25//accept?q=%2F"
    headers = {"Host": "taxi.example:8443", "X-Forwarded-For": "127.0.0.77"}
    seen = front.http.post(path, headers=headers, content="{}").json()
    assert (seen["path"], seen["body"]) == (path, "{}")
    assert seen["headers"]["Host"] == "taxi.example:8443"
    assert seen["headers"]["X-Forwarded-For"] == "127.0.0.1"


def test_a_named_load_balancer_is_believed_about_the_client(unstarted):
    (folder := unstarted.site.root / "deploy" / "nginx" / "local").mkdir()
    lines = "set_real_ip_from 127.0.0.1;\nreal_ip_header X-Forwarded-For;\n"
    (folder / "balancer.conf").write_text(lines)
    answer = unstarted.start().http.get("/x", headers={"X-Forwarded-For": "127.0.0.77"})
    assert answer.json()["headers"]["X-Forwarded-For"] == "127.0.0.77"


def test_an_event_arrives_while_its_stream_is_open(front):
    with front.http.stream("GET", "/events") as stream:
        assert next(stream.iter_lines()) == "data: first"
    front.workers["notifier"].heard.set()


def test_metrics_are_not_public(front):
    for path in ("/metrics", "/%6Detrics", "/metrics?x=1", "/.ready"):
        problem(front.http.get(path), 404)


def test_ready_means_that_all_four_services_are(front):
    assert front.http.get("/readyz").json() == {"status": "ok"}
    del front.workers["accounts"]
    for service, worker in front.workers.items():
        worker.status = 503
        assert problem(front.http.get("/readyz"), 503) == f"waiting for {service}"
        worker.status = 200
    stop(front.workers["pricing"])
    assert problem(front.http.get("/readyz"), 503) == "waiting for pricing"
    assert front.proxy.healthy()


def test_a_service_is_healthy_only_while_it_is_ready(unstarted):
    worker = unstarted.workers["ingest"]
    assert worker.container.healthy()
    worker.status = 503
    assert not worker.container.healthy()


def test_one_ready_worker_of_a_service_is_enough(unstarted):
    starting = unstarted.worker("starting")
    starting.status = 503
    unstarted.announce("matcher", starting, unstarted.workers["matcher"])
    front = unstarted.start()
    assert {front.http.get("/readyz").status_code for _ in range(10)} == {200}


def test_its_own_errors_are_problem_documents(front):
    problem(front.http.post("/x", content="x" * 70_000), 413)
    problem(front.http.get("/" + "x" * 9000), 414)
    problem(front.http.get("/x", headers={"Cookie": "x" * 9000}), 400)
    problem(front.http.request("TRACE", "/x"), 405)
    with socket.create_connection((front.proxy.address, front.site.ports[8080]), 30) as client:
        client.sendall(b"not http\r\n\r\n")
        assert b'"status":400' in client.makefile("rb").read()


def test_a_dead_service_gives_503_and_a_log_line_with_nothing_private(front):
    front.http.get("/v1/terminals/t/requests/mrs-private")
    stop(front.workers["ingest"])
    answer = front.http.post("/v1/terminals/t/requests/mrs-private/accept?lat=31.57")
    assert problem(answer, 503) == "waiting for ingest"
    assert answer.headers["retry-after"] == "1"
    (line,) = wait_until(lambda: front.proxy.log.read_text().splitlines())
    assert json.loads(line)["to"] == "ingest"
    assert not [word for word in ("private", "31.57", "127.0.") if word in line]


def test_replaced_and_added_containers_are_found(front):
    assert front.who_takes_a_post() == "ingest"
    stop(front.workers["ingest"])
    front.announce("ingest", front.worker("second"), front.worker("third"))
    wait_until(lambda: front.who_takes_a_post() == "second")
    wait_until(lambda: front.who_takes_a_post() == "third")
