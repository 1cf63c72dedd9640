"""With no schedule and fares by the tariff, a quote is what the last release gave."""

import json
import os
import subprocess
import sys

from tests.support.release import RELEASES, released_file

EXAMPLES = "wuxi", "laguardia", "jfk", "chicago", "hong-kong", "singapore"
# It goes through a holiday, and both changes of New York's clocks, hour by hour.
QUOTER = """
import json, random, sys
from taxishare import load_settings
from taxishare.domain.rider import Rider
from taxishare.wiring import Rules

FIELDS = "solo_fare", "fare", "meter_share", "extra", "expected_meter", "solo_minutes", "minutes"
draw, quotes = random.Random(1), []
for path in sys.argv[1:]:
    settings = load_settings(path).replace(pricing={"model": "fixed"})
    model, rank = Rules(settings).model, settings.terminal
    for day in 1735660800, 1741478400, 1762041600:
        for at in range(day, day + 36 * 3600, 3600):
            lat, lon = rank.lat + draw.uniform(0.05, 0.15), rank.lon - draw.uniform(0.05, 0.22)
            riders = [
                Rider(
                    str(n), lat + draw.gauss(0, 0.01), lon + draw.gauss(0, 0.01), at,
                    draw.randint(1, 2), draw.randint(0, 2), 0, None, 600,
                )
                for n in range(4)
            ]
            fares = model.price(riders, at)
            for size in 1, 2, 3, 4:
                quote = fares.quote(tuple(range(size)))
                shares = quote and [[getattr(x, name) for name in FIELDS] for x in quote.shares]
                quotes.append(quote and [quote.charge, quote.driver_bonus, quote.km, shares])
print(json.dumps(quotes))
"""


def test_the_last_releases_terminals_are_quoted_as_it_quoted_them(installed, tmp_path):
    paths = [tmp_path / f"{name}.toml" for name in EXAMPLES]
    for path in paths:
        path.write_text(released_file(f"deploy/terminals/{path.name}", RELEASES["0.2"]))
    then, now = (
        json.loads(
            subprocess.check_output(
                [sys.executable, "-c", QUOTER, *paths], env=os.environ | env, cwd=tmp_path
            )
        )
        for env in (installed("0.2"), {})
    )

    assert sum(quote is not None for quote in then) > 0.8 * len(then)
    assert now == then
