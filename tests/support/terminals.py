"""The example terminals, and copies of them under the paper's policy: pairs, in windows."""

import tempfile
import tomllib
from pathlib import Path

import tomli_w

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "deploy" / "terminals"

# So that tuning an example changes no test's expectation and no benchmark's baseline.
_TUNED = {
    "sharing": ("max_riders", "max_detour_minutes", "min_saving", "stop_minutes"),
    "pricing": ("model", "charge", "driver_bonus"),
    "routing": ("onward_circuity", "onward_speed_kmh"),
}
_ROADS = {
    "laguardia": {"circuity": 1.65, "speed_kmh": 24.3},
    "jfk": {"circuity": 1.47, "speed_kmh": 32.3},
}
_copies = tempfile.TemporaryDirectory(prefix="terminals-")
TERMINALS = Path(_copies.name)
for _example in EXAMPLES.glob("*.toml"):
    _document = tomllib.loads(_example.read_text(encoding="utf-8"))
    _document.pop("matching", None)
    for _table, _keys in _TUNED.items():
        for _key in _keys:
            _document.get(_table, {}).pop(_key, None)
    if _example.stem in _ROADS:
        _document["routing"] |= _ROADS[_example.stem]
    _document["terminal"].pop("places", None)
    (TERMINALS / _example.name).write_text(tomli_w.dumps(_document), encoding="utf-8")
