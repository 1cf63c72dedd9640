"""One run of docker-compose.yml's containers, with Prometheus watching a short day at the rank."""

import json
import re
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import pytest

from taxishare.events import topics
from tests.support.api import Api, bearer, write_terminal
from tests.support.audit import standing_rides
from tests.support.compose import SERVICES, Site, need
from tests.support.kafka import produce, read_events, read_topic
from tests.support.processes import API_KEY, wait_until
from tests.support.prometheus import Prometheus, alerts, dashboards, panel_queries

pytestmark = pytest.mark.timeout(900)


class Failing(BaseHTTPRequestHandler):
    """The road router, a webhook's receiver and Stripe, all on a bad day."""

    def do_GET(self):
        self.send_error(503)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def configure(site, outside):
    """Four terminals, whose ids fall on the four partitions."""
    (folder := site.root / "terminals").mkdir()
    tables = {
        "north": {},
        "south": {"queue": {"max_waiting": 1}},
        "west": {"routing": {"engine": "history"}},
        "roads": {"routing": {"engine": "osrm", "url": outside}},
    }
    receiver = {"name": "billing", "url": outside, "secret": "whsec_" + "A" * 32}
    secrets = {
        "WEBHOOKS": json.dumps([receiver]),
        "STRIPE_KEY": "sk_test_1",
        "STRIPE_API_BASE": outside,
    }
    own = site.root / "deploy" / "site"
    for name, text in secrets.items():
        (own / name).write_text(text)
    lines = (f"TAXISHARE_{name}_FILE=/etc/taxishare/site/{name}\n" for name in secrets)
    (own / "settings.env").write_text("".join(lines))
    return {name: write_terminal(folder, name, **keys) for name, keys in tables.items()}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    need("nginx", "prometheus", "wget")
    variables = {"TERMINALS": "./terminals", "PROXY_SUBNET": "127.0.0.0/30"}
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Failing) as outside,
        Site(tmp_path_factory.mktemp("site"), TAXISHARE_API_KEY=API_KEY, **variables) as site,
    ):
        threading.Thread(target=outside.serve_forever, args=[0.05], daemon=True).start()
        configs = configure(site, f"http://127.0.0.1:{outside.server_port}")
        workers = {service: site.start(service) for service in SERVICES}
        watcher = site.start_prometheus()
        kafka, proxy = site.start_kafka(), site.start_proxy()
        for container in (kafka, watcher, *workers.values()):
            container.wait_until(container.healthy)
        yield SimpleNamespace(
            site=site,
            workers=workers,
            kafka=f"{kafka.address}:{site.ports[9092]}",
            prometheus=Prometheus(watcher.url),
            **{name: Api(proxy.url, path) for name, path in configs.items()},
        )
        outside.shutdown()


@pytest.fixture(scope="module")
def day(run):
    """Every counter is scraped at zero first, as it would be on a real day."""
    wait_until(lambda: len(run.prometheus.series("taxishare_queue_length")) == 4)
    wait_until(lambda: len(run.prometheus.series("taxishare_settled_to_quoted_ratio_count")) == 4)
    wait_until(lambda: run.prometheus.total("up") == len(SERVICES))
    north = run.north
    first = north.pair()
    north.do("POST", "requests/a/decline", {"ride": first["id"]})
    north.until("a", "waiting")
    north.do("DELETE", "requests/b")
    north.ask("c/1", 14, 0.3)
    ride = north.until("c/1")["ride"]
    north.do("POST", f"rides/{ride['id']}/board", {"taxi": "B 7"})
    for rider, meter in ("a", "24.00"), ("c/1", "35.50"):
        north.do("POST", f"rides/{ride['id']}/meter-readings", {"rider": rider, "meter": meter})
    north.ask("alone", -7, 3, patience_s=0)
    north.until("alone")
    run.roads.pair()
    run.south.ask("waits", 5, 5)
    wait_until(
        lambda: (
            run.south.call("POST", "requests", run.south.request("waits", 5, 5)).status_code == 429
        )
    )
    far = north.request("far", 900, 7)
    assert north.call("POST", "requests", far).status_code == 422
    event = {"specversion": "1.0", "id": "1", "source": "kiosk", "subject": "north", "data": far}
    event["type"] = "taxishare.request.submitted.v1"
    produce(run.kafka, topics.REQUESTS, [json.dumps(event), json.dumps(event)[:-60]])
    read_topic(run.kafka, topics.DEAD_LETTERS, lambda letters: len(letters) == 2)
    read_topic(run.kafka, topics.SETTLEMENTS, len)
    return run


def settles(measure, expected):
    """Prometheus is a scrape behind, and a scrape that is late leaves a gap."""
    measures = []
    with suppress(AssertionError):
        wait_until(lambda: measures.append(measure()) or measures[-1] == expected)
    assert measures[-1] == expected


def test_the_one_port_is_ready_and_a_rider_s_link_names_it(run):
    assert run.north.call("GET", "/readyz").status_code == 200
    ticket = run.north.call("POST", "tickets", headers={"Host": "taxi.example"}).json()
    assert ticket["url"].startswith("http://taxi.example/t/north#")


def test_the_board_s_stream_comes_through_the_one_port(run):
    url = f"{run.north.url}/t/north/board/live"
    with httpx.stream("GET", url, trust_env=False, timeout=30) as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        assert next(line for line in stream.iter_lines() if line.startswith("data:"))


DEFAULT_NGINX = """
daemon off; pid nginx.pid; error_log stderr; events {}
http {
    access_log off; client_body_temp_path a; proxy_temp_path b;
    fastcgi_temp_path c; scgi_temp_path d; uwsgi_temp_path e;
    server { listen 0.0.0.0:8080; location / { proxy_pass OURS; } }
}
"""


def test_an_event_passes_a_default_nginx_before_ours_within_a_second(run):
    outer, folder = run.site.create("proxy"), run.site.volume("outer")
    (folder / "nginx.conf").write_text(outer.local(DEFAULT_NGINX).replace("OURS", run.north.url))
    outer.start(["nginx", "-p", folder, "-c", "nginx.conf"]).wait_until(outer.healthy)

    def screens(stack, origin, timeout):
        url, options = f"{origin}/t/west/marshal/live", {"trust_env": False, "timeout": timeout}
        stream = stack.enter_context(httpx.stream("GET", url, headers=bearer(API_KEY), **options))
        return (line for line in stream.iter_lines() if line.startswith("id:"))

    with ExitStack() as stack:
        direct, behind = screens(stack, run.west.url, 30), screens(stack, outer.url, 10)
        next(direct), next(behind)
        try:
            run.west.do("PUT", "matching", {"paused": True})
            next(direct)
            seen_directly = time.monotonic()
            next(behind)
            assert time.monotonic() - seen_directly < 1
        finally:
            run.west.do("PUT", "matching", {"paused": False})


@pytest.mark.parametrize(("sender", "scheme"), [("127.0.0.2", "https"), ("127.0.0.9", "http")])
def test_forwarded_headers_are_believed_only_from_the_proxy_s_network(run, sender, scheme):
    with httpx.Client(transport=httpx.HTTPTransport(local_address=sender), timeout=30) as client:
        url = f"{run.workers['ingest'].url}/v1/terminals/north/tickets"
        ticket = client.post(url, headers=bearer(API_KEY) | {"X-Forwarded-Proto": "https"})
    assert ticket.json()["url"].startswith(f"{scheme}://")


def test_a_key_made_with_the_cli_container_opens_the_running_services(run):
    cli = run.site.create("cli")
    made = cli.run(cli.command("keys", "add", "kiosk", "--role=kiosk", "--terminal=north"))
    assert made.returncode == 0, made.stderr
    wait_until(lambda: run.north.call("POST", "tickets", key=made.stdout.strip()).is_success)


def test_the_cli_container_hands_back_a_report(day):
    cli, config = day.site.create("cli"), "--config=/etc/taxishare/terminals/north.toml"
    made = cli.run(cli.command("report", config, "--from=2020-01-01", "--out=day.html"))
    assert made.returncode == 0, made.stderr
    assert "B 7" in (day.site.root / "deploy" / "files" / "day.html").read_text()


def test_the_counters_agree_with_the_topics(day):
    assignments = read_events(day.kafka, topics.ASSIGNMENTS)
    settlements = read_events(day.kafka, topics.SETTLEMENTS)
    rides = standing_rides(assignments)
    stops = [stop for ride in rides.values() for stop in ride["riders"]]
    (paid,) = (event["data"] for event in settlements)
    assert (len(rides), len(stops)) == (3, 5)

    def net(metric, labels=""):
        assigned, withdrawn = (
            f'sum(taxishare_{metric}_total{{fate="{fate}", {labels}}})'
            for fate in ("assigned", "withdrawn")
        )
        return f"{assigned} - {withdrawn}"

    def added(documents, field):
        return sum(float(document[field]) for document in documents)

    published = Counter(event["type"] for event in assignments + settlements)
    expected = {
        **{f'taxishare_events_published_total{{type="{x}"}}': n for x, n in published.items()},
        net("rides"): len(rides),
        net("riders"): len(stops),
        net("riders", 'shared="false"'): sum(len(x["riders"]) == 1 for x in rides.values()),
        net("fares", 'way="ridden"'): added(rides.values(), "total_fare"),
        net("fares", 'way="alone"'): added(stops, "solo_fare"),
        net("vehicle_km", 'way="ridden"'): added(rides.values(), "km"),
        net("vehicle_km", 'way="alone"'): added(stops, "solo_km"),
        'taxishare_withdrawals_total{reason="declined"}': published["taxishare.ride.withdrawn.v1"],
        "taxishare_wait_seconds_count": sum(len(x["data"].get("riders", ())) for x in assignments),
        'taxishare_settled_fares_total{way="metered"}': float(paid["total_fare"]),
        'taxishare_settled_fares_total{way="quoted"}': float(
            rides["north", paid["id"]]["total_fare"]
        ),
        "taxishare_dead_letters_total": len(read_topic(day.kafka, topics.DEAD_LETTERS)),
        'taxishare_messages_total{topic="taxishare.requests"}': len(
            read_topic(day.kafka, topics.REQUESTS)
        ),
        "taxishare_boarding_wait_seconds_count": len(paid["riders"]),
        "taxishare_line_rides": len(rides) - 1,
        "taxishare_fund_balance": float(paid["fund"]),
        "taxishare_consumer_lag": 0,
        "taxishare_queue_length": 1,
    }
    settles(lambda: {x: day.prometheus.total(x) for x in expected}, pytest.approx(expected))


def test_every_panel_has_data(day):
    def empty():
        return [title for title, query in panel_queries() if not day.prometheus.series(query)]

    settles(empty, [])
    settles(lambda: day.prometheus.total("taxishare_webhook_failures_total") > 0, True)


def test_choosing_a_terminal_gives_its_own_figures_net_of_the_declined_ride(day):
    queries = dict(panel_queries("north"))
    # Prometheus stretches an increase a little, and a ratio of two cancels that.
    expected = {
        "Share matched": 2 / 3,
        "Riders a taxi": 3 / 2,
        "Waiting now": 0,
        "Rides in the line": 1,
    }
    settles(
        lambda: {title: day.prometheus.total(queries[title]) for title in expected},
        pytest.approx(expected, rel=0.05),
    )
    # Its one ride stands in the line too, but nobody boards rides there.
    assert not day.prometheus.series(dict(panel_queries("roads"))["Rides in the line"])
    for dashboard in dashboards():
        (variable,) = dashboard["templating"]["list"]
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        offered = day.prometheus.get(f"label/{label}/values", **{"match[]": metric})
        assert offered == ["north", "roads", "south", "west"]


def test_alerts_read_series_that_exist_and_the_dead_letter_raises_one(day):
    read = set(re.findall(r"taxishare_\w+(?:\{.*?\})?", " ".join(alerts().values())))
    settles(lambda: [each for each in read if not day.prometheus.series(each)], [])
    firing = 'ALERTS{alertstate="firing", alertname="DeadLetters", service="matcher"}'
    settles(lambda: day.prometheus.total(firing), 1)


def test_neither_logs_nor_metrics_hold_coordinates_or_secrets(day):
    urls = (f"{worker.url}/metrics" for worker in day.workers.values())
    pages = [httpx.get(url, trust_env=False, timeout=30).text for url in urls]
    logs = [x.log.read_text() for x in day.site.containers if x.child]
    assert "past the service radius" in "".join(logs)
    assert "c/1" not in "".join(pages)
    sent = b"".join(x.value() for x in read_topic(day.kafka, topics.REQUESTS)).decode()
    places = re.findall(r'"l(?:at|on)": ?(\d+\.\d{3})', sent)
    assert len(places) >= 16
    # Clocks and a metric's own value can have any digits.
    text = re.sub(r"\d\d:\d\d:[\d.]+", "", "".join(logs))
    text += re.sub(r" \S+$", "", "".join(pages), flags=re.MULTILINE)
    assert not [x for x in (*places, API_KEY, "whsec_", "sk_test_") if x in text]


def test_a_matcher_that_loses_partitions_stops_reporting_their_gauges(day):
    first, second = day.workers["matcher"], day.site.start("matcher")
    second.wait_until(second.healthy)

    def reports(gauge):
        found = day.prometheus.series(f'taxishare_{gauge}{{service="matcher"}}')
        by_worker = Counter(labels["instance"].split(":")[0] for labels, _ in found)
        return by_worker, len({x.get("terminal") or (x["topic"], x["partition"]) for x, _ in found})

    for gauge in "queue_length", "queue_oldest_wait_seconds", "matching_paused", "patience_seconds":
        settles(lambda gauge=gauge: reports(gauge), ({first.address: 2, second.address: 2}, 4))
    settles(lambda: reports("consumer_lag"), ({first.address: 4, second.address: 4}, 8))
    settles(lambda: day.prometheus.total("taxishare_queue_length"), 1)
