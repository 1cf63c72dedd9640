"""What every answer of the pages tells the browser."""

from collections.abc import Mapping

_POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "'self'",
    "connect-src": "'self'",
    "base-uri": "'none'",
    "form-action": "'none'",
    "frame-ancestors": "'none'",
}


def policy(also: Mapping[str, str]) -> str:
    """The content security policy, with further sources for some directives."""
    parts = ((name, _POLICY.get(name), also.get(name)) for name in {**_POLICY, **also})
    return "; ".join(" ".join(filter(None, part)) for part in parts)


HEADERS = {
    "Content-Security-Policy": policy({}),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    "Cache-Control": "no-store",
}
