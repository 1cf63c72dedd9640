"""One terminal over HTTP, as an integrator uses it."""

import tomllib
from urllib.parse import quote

import httpx
import tomli_w

from taxishare.files.settings import load_settings
from tests.support.processes import API_KEY, GIVE_UP_S, wait_until
from tests.support.riders import place
from tests.support.terminals import TERMINALS


def write_terminal(folder, terminal_id, base="wuxi", **tables):
    """An example terminal under another id, dynamic unless told otherwise."""
    document = tomllib.loads((TERMINALS / f"{base}.toml").read_text(encoding="utf-8"))
    document["terminal"]["id"] = terminal_id
    document["matching"] = {"policy": "dynamic"}
    for name, keys in tables.items():
        document[name] = document.get(name, {}) | keys
    path = folder / f"{terminal_id}.toml"
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


class Api:
    """`read_url` is for services that run apart, where the notifier has its own port."""

    def __init__(self, url, config, read_url=None):
        self.url, self.config, self.settings = url, config, load_settings(config)
        self.terminal = self.settings.terminal.id
        self.read_url = read_url or url
        self._http = httpx.Client(trust_env=False, verify=False, timeout=GIVE_UP_S)

    def call(self, method, path, body=None, key=API_KEY, **options):
        url = self.read_url if method == "GET" else self.url
        if not path.startswith("/"):
            path = f"/v1/terminals/{self.terminal}/{path}"
        headers = (bearer(key) if key else {}) | options.pop("headers", {})
        return self._http.request(method, url + path, json=body, headers=headers, **options)

    def do(self, method, path, body=None, key=API_KEY):
        response = self.call(method, path, body, key)
        assert response.is_success, response.text
        return response.json()

    def once(self, idempotency_key, method, path, body=None, key=API_KEY):
        return self.call(method, path, body, key, headers={"Idempotency-Key": idempotency_key})

    def request(self, name, east_km, north_km, **asks):
        return {"id": name, **place(east_km, north_km, self.settings), **asks}

    def ask(self, name, east_km, north_km, key=API_KEY, **asks):
        return self.do("POST", "requests", self.request(name, east_km, north_km, **asks), key)

    def status(self, name, key=API_KEY):
        return self.do("GET", f"requests/{quote(name, safe='')}", key=key)

    def until(self, name, status="assigned", key=API_KEY):
        def reached():
            response = self.call("GET", f"requests/{quote(name, safe='')}", key=key)
            return response.is_success and response.json()["status"] == status and response.json()

        return wait_until(reached, what=f"{name} to be {status}")

    def pair(self):
        """Gives "a" and "b" one ride."""
        self.ask("a", 10, 0)
        self.ask("b", 12, 0)
        return self.until("a")["ride"]
