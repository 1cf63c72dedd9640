"""The TAXISHARE_ variables, read by the same code as the services read them with."""

import ipaddress
import os
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from importlib import import_module

from pydantic import HttpUrl

from taxishare.domain.errors import TaxishareError
from taxishare.files.interpretation import counted
from taxishare.runtime.environment import EnvSettings
from taxishare.runtime.kafka.connection import KafkaSettings
from taxishare.runtime.keys import EVERY_TERMINAL, KeyFile, KeySettings
from taxishare.runtime.stripe_settings import CardFormSettings, load_stripe_settings
from taxishare.settings.terminal import Settings
from taxishare_cli.doctor.finding import Finding
from taxishare_notifier.webhooks.receivers import load_receivers

# Importing these defines the rest of the services' settings, so none needs to be listed here.
_READERS = ("taxishare.runtime.logs", "taxishare_ingest.service", "taxishare_notifier.service")
_PREFIX = "TAXISHARE_"
_SHORTEST_KEY = 16

_ok = partial(Finding, "ok", "environment")
_warning = partial(Finding, "warning", "environment")
_fault = partial(Finding, "fault", "environment")


def check_environment(terminals: Mapping[str, Settings]) -> list[Finding]:
    for module in _READERS:
        import_module(module)
    findings: list[Finding] = []
    searches = _misspelt(), _keys(terminals), _webhooks(terminals), _payments()
    checks: list[Callable[[], object]] = [partial(findings.extend, each) for each in searches]
    # Kafka's are read along with --kafka, when the broker is checked.
    checks += [kind for kind in EnvSettings.__subclasses__() if kind is not KafkaSettings]
    for check in checks:
        try:
            check()
        except TaxishareError as error:
            findings.append(_fault(str(error)))
    return list(dict.fromkeys(findings))


def _keys(terminals: Mapping[str, Settings]) -> Iterator[Finding]:
    settings = KeySettings()
    keys = KeyFile.read(settings.keyring).keys if settings.keyring else []
    keys = [key for key in keys if key.in_force]
    if settings.keyring and not settings.keyring.exists():
        yield _fault(f"there is no keyring {settings.keyring}; mend TAXISHARE_KEYRING")
    elif keys or settings.api_key:
        yield _ok(counted(len(keys) + bool(settings.api_key), "key"))
    else:
        yield _warning(
            "there are no keys, so only `up` and `demo` will start; for `serve`, set "
            "TAXISHARE_API_KEY, or run `taxishare keys add` and set TAXISHARE_KEYRING"
        )
    if settings.api_key and len(settings.api_key.get_secret_value()) < _SHORTEST_KEY:
        yield _warning(f"TAXISHARE_API_KEY can be guessed; use {_SHORTEST_KEY} or more characters")
    for key in keys:
        if terminals and not {*terminals, EVERY_TERMINAL} & set(key.terminals):
            yield _warning(f"the key {key.name} opens none of these terminals; revoke or remake it")


def _webhooks(terminals: Mapping[str, Settings]) -> Iterator[Finding]:
    for receiver in load_receivers(terminals):
        if _in_the_clear(receiver.url.get_secret_value()):
            yield _warning(f"the webhook {receiver.name} is sent unencrypted; use https")
        else:
            yield _ok(f"the webhook {receiver.name} is set; it was not called")


def _payments() -> Iterator[Finding]:
    settings = load_stripe_settings()
    secret = settings.stripe_key.get_secret_value() if settings.stripe_key else ""
    if (public := CardFormSettings().stripe_publishable_key) and not secret:
        yield _fault("ingest needs TAXISHARE_STRIPE_KEY beside TAXISHARE_STRIPE_PUBLISHABLE_KEY")
    elif public and ("_test_" in public) != ("_test_" in secret):
        yield _fault("one of Stripe's two keys is for tests and one is live, so no card is taken")
    elif not secret:
        yield _ok("no Stripe key, so riders pay the driver")
    elif settings.stripe_api_base:
        yield _warning("the Stripe key goes to another server; unset TAXISHARE_STRIPE_API_BASE")
    elif "_test_" in secret:
        yield _warning("TAXISHARE_STRIPE_KEY is a test key, so no money moves; use a live one")
    else:
        yield _ok("a Stripe key is set; Stripe was not called")


def _misspelt() -> Iterator[Finding]:
    """A variable that nothing reads is ignored in silence."""
    fields = {field for kind in EnvSettings.__subclasses__() for field in kind.model_fields}
    known = {f"{field.upper()}{end}" for field in fields for end in ("", "_FILE")}
    given = {name.removeprefix(_PREFIX) for name in os.environ if name.startswith(_PREFIX)}
    for name in sorted(given - known):
        for meant in get_close_matches(name, known, 1, cutoff=0.8):
            yield _warning(f"nothing reads {_PREFIX}{name}; {_PREFIX}{meant} may be meant")


def _in_the_clear(url: HttpUrl) -> bool:
    try:
        local = ipaddress.ip_address((url.host or "").strip("[]")).is_loopback
    except ValueError:
        local = url.host == "localhost"
    return url.scheme == "http" and not local
