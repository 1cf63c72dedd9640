"""The map file: how often a search finds what was meant, and what searching and building cost."""

import argparse
import csv
import json
import os
import random
import re
import sys
import tempfile
import time
import unicodedata
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import osmium
import psutil

from taxishare.files.settings import load_settings
from taxishare.places.flat import km_apart
from taxishare_notifier.pages.places import Places
from tests.benchmarks.measure import TAXISHARE, data_folder, run, show, timed, verdict
from tests.support.terminals import TERMINALS

MAPS = {"maps/midtown.osm.pbf": (40.7744, -73.8736), "roads/malta.osm.pbf": (35.8497, 14.4955)}
DESTINATIONS = ("tourism", "amenity", "shop", "office", "leisure", "historic", "place", "building")
SHORT = {"Street": "St", "Avenue": "Ave", "West": "W", "East": "E", "5th": "Fifth", "Road": "Rd"}
SHORT_TOO = SHORT | {"Triq": "Tq", "Square": "Sq", "Place": "Pl", "Drive": "Dr"}
COLUMNS = ("", "Map file", "Baseline: a table of the same names", "Target")
BARE_PASS = """
import sys, osmium
for _ in osmium.FileProcessor(sys.argv[1]).with_filter(osmium.filter.EmptyTagFilter()): pass
"""


def places_of(file, lat=40.7744, lon=-73.8736):
    settings = load_settings(TERMINALS / "wuxi.toml")
    return Places(settings.replace(terminal={"lat": lat, "lon": lon, "places": str(file)}))


def worked(*command):
    """With processor time for its seconds, which other work on the machine disturbs less."""
    before = os.times()
    done, after = run(*command), os.times()
    user, system = (
        after.children_user - before.children_user,
        after.children_system - before.children_system,
    )
    return replace(done, seconds=user + system)


def build(extract, out):
    """The build, and a bare pass that only steps over the tagged objects."""
    built = worked(*TAXISHARE, "places", "build", extract, "--out", out)
    return built, worked(sys.executable, "-c", BARE_PASS, extract)


def read(extract):
    """Names and addresses, each with all its positions. It shares no code with the build."""
    names, addresses = defaultdict(list), defaultdict(list)
    reader = osmium.FileProcessor(extract, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    for found in reader.with_filter(osmium.filter.KeyFilter("name", "addr:housenumber")):
        tags, nodes = found.tags, [found] if found.is_node() else found.nodes
        if not (corners := [(x.lat, x.lon) for x in nodes if x.location.valid()]):
            continue
        point = tuple(np.mean(corners, axis=0).tolist())
        is_destination = any(key in tags for key in DESTINATIONS)
        if "name" in tags and (is_destination or tags.get("railway") == "station"):
            names[tags["name"]].append(point)
        if "addr:housenumber" in tags and "addr:street" in tags:
            addresses[tags["addr:housenumber"], tags["addr:street"]].append(point)
    return names, addresses


def unaccented(text):
    letters = unicodedata.normalize("NFKD", text.lower().replace("ħ", "h"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def missing_a_letter(text, chance):
    letters = [at for at, letter in enumerate(text) if letter.isalpha()]
    at = chance.choice(letters) if len(letters) > 1 else len(text)
    return text[:at] + text[at + 1 :]


def shortened(address):
    return " ".join(SHORT.get(word, word) for word in address.split())


def share_found(places, asked, known, is_address):
    """An address must be within 100 m. A name must be shown, and be within 300 m."""
    found = 0
    for typed, meant in asked:
        found += any(
            any(km_apart(x.lat, x.lon, *at) <= (0.1 if is_address else 0.3) for at in known[meant])
            and letters(meant.split()[0].split(";")[0] if is_address else meant)
            in letters(x.name + x.detail)
            for x in places.search(typed)[:5]
        )
    return found / len(asked)


def letters(text):
    return "".join(filter(str.isalnum, unaccented(text)))


def write_table(path, places):
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [(name, *at[0]) for name, at in places.items() if len(name) <= 200]
        csv.writer(file).writerows([("name", "lat", "lon"), *rows])


def accuracy(extract, terminal, seed, folder):
    built, bare = build(extract, folder / "map")
    names, addresses = read(extract)
    addresses = {" ".join(address): at for address, at in addresses.items()}
    write_table(folder / "table.csv", names | addresses)
    ours, table = places_of(folder / "map", *terminal), places_of(folder / "table.csv", *terminal)
    chance = random.Random(seed)
    some, houses = chance.sample(sorted(names), 200), chance.sample(sorted(addresses), 200)
    slipped = [missing_a_letter(unaccented(name), chance) for name in some]
    rows = []
    for title, target, typed, meant, known in (
        ("Names without accents", 0.95, map(unaccented, some), some, names),
        ("Names with a letter missed", 0.85, slipped, some, names),
        ("Addresses, abbreviated", 0.9, map(shortened, houses), houses, addresses),
    ):
        asked = list(zip(typed, meant, strict=True))
        share, before = (share_found(x, asked, known, known is addresses) for x in (ours, table))
        met = verdict(f"{target:.0%}", share >= target)
        rows.append((title, f"{share:.1%}", f"{before:.1%}", met))
    met = verdict("10 times", built.seconds <= 10 * bare.seconds)
    rows.append(
        ("Build, beside a bare pass", f"{built.seconds:.2f} s", f"{bare.seconds:.2f} s", met)
    )
    title = f"{extract.name}, seed {seed}: in the first five"
    show(title, COLUMNS, rows)


def as_people_type(number, street, chance):
    """The number in another form where it has one, and the street's name in any of its forms."""
    if lettered := re.fullmatch(r"(\d+)([A-Za-z])", number):
        number = f"{lettered[1]} {lettered[2].lower()}"
    elif pair := re.fullmatch(r"(\d+)[-/](\d+)", number):
        inside = map(str, range(int(pair[1]), int(pair[2]) + 1, 2))
        number = chance.choice([pair[1] + pair[2], f"{pair[1]} {pair[2]}", *inside])
    dot = chance.choice(("", "."))
    short = " ".join(SHORT_TOO[x] + dot if x in SHORT_TOO else x for x in street.split())
    street = chance.choice((street, short, short, unaccented(street).replace("-", " ")))
    forms = ("{0} {1}", "{0} {1}", "{1} {0}", "{1}, {0}", "No. {0}, {1}")
    return chance.choice(forms).format(number, street)


def typed_addresses(addresses, chance):
    """Up to 50 of the 200 have a letter or two parts, which a plain draw would seldom meet."""
    known = sorted(x for x in addresses if re.fullmatch(r"\d+([A-Za-z]|[-/]\d+| 1/2)?", x[0]))
    odd, plain = ([x for x in known if x[0].isdigit() is wanted] for wanted in (False, True))
    drawn = chance.sample(odd, min(len(odd), 50))
    drawn += chance.sample(plain, 200 - len(drawn))
    return [(as_people_type(*meant, chance), meant) for meant in drawn]


def first_results(places, asked, addresses):
    """The shares whose first result is the right house, and is a plain match for anything else."""
    right = wrong = 0
    for typed, meant in asked:
        for first in places.search(typed)[:1]:
            is_there = any(km_apart(first.lat, first.lon, *at) <= 0.1 for at in addresses[meant])
            is_right = is_there and first.name.casefold().startswith(f"{meant[0].casefold()} ")
            right += is_right
            wrong += first.exact and not is_right
    return right / len(asked), wrong / len(asked)


def without(gone, extract, out):
    """A copy in which an object has no tags if the letters of any of its names are in `gone`."""
    with osmium.SimpleWriter(str(out), overwrite=True) as writer:
        for found in osmium.FileProcessor(extract):
            own = [value for key, value in found.tags if "name" in key or key == "brand"]
            is_gone = any(letters(name) in gone for x in own for name in (x, *x.split(";")))
            writer.add(found.replace(tags={}) if is_gone else found)
    return out


def doubt(extract, terminal, seed, folder):
    """It needs the map and the table that `accuracy` made."""
    names, addresses = read(extract)
    chance = random.Random(seed)
    asked, gone = typed_addresses(addresses, chance), chance.sample(sorted(names), 100)
    (right, wrong), (table_right, table_wrong) = (
        first_results(places_of(folder / file, *terminal), asked, addresses)
        for file in ("map", "table.csv")
    )
    spelled = set(map(letters, gone))
    build(without(spelled, extract, folder / "less.osm.pbf"), folder / "less")
    write_table(folder / "less.csv", {x: names[x] for x in names if letters(x) not in spelled})
    plain, table_plain = (
        np.mean([any(x.exact for x in places.search(name)) for name in gone])
        for places in (places_of(folder / file, *terminal) for file in ("less", "less.csv"))
    )
    rows = [
        ("The right house is first", right, table_right, "90%", right >= 0.9),
        ("Another is first, as a plain match", wrong, table_wrong, "1%", wrong < 0.01),
        ("A name taken out has a plain match", plain, table_plain, "5%", plain < 0.05),
    ]
    rows = [(x, f"{ours:.1%}", f"{table:.1%}", verdict(*met)) for x, ours, table, *met in rows]
    show(f"{extract.name}, seed {seed}: as people type", COLUMNS, rows)


def made_up(path, count, chance):
    """Fifty addresses to a street, and a business to every twenty. Gives some of each to type."""
    syllables = [
        a + b + c for a in "bcdfghklmnprstvw" for b in "aeiou" for c in ("", "n", "r", "l")
    ]
    trades = ("Hotel", "Cafe", "Market", "Bank", "Pharmacy", "Grill")

    def word():
        return "".join(chance.choices(syllables, k=chance.randint(2, 3))).title()

    queries = []
    with osmium.SimpleWriter(str(path)) as writer:
        for number in range(count):
            if (house := number % 50) == 0:
                street = f"{word()} {chance.choice(('Street', 'Avenue', 'Road'))}"
                lat, lon = chance.uniform(40.5, 41), chance.uniform(-74.2, -73.6)
            tags = {"addr:housenumber": str(house + 1), "addr:street": street}
            if number % 20 == 0:
                tags |= {"name": f"{word()} {chance.choice(trades)}", "shop": "yes"}
            if chance.random() < 250 / count:
                queries += [shortened(f"{house + 1} {street}")]
            if "name" in tags and chance.random() < 5000 / count:
                queries += [tags["name"]]
            at = lon + house * 2e-4, lat
            writer.add_node(osmium.osm.mutable.Node(id=number + 1, location=at, tags=tags))
    slipped = [missing_a_letter(query, chance) for query in queries]
    return queries + slipped + [x[:size] for x in queries[:100] for size in range(1, len(x))]


def serve(file, queries):
    """In a process of its own, so that its growth is the map's alone, with its libraries."""
    before = psutil.Process().memory_info().rss
    places, opening_s = timed(places_of, file)
    wall, busy = [], []
    for query in json.loads(Path(queries).read_text()):
        started = time.thread_time()
        wall.append(timed(places.search, query)[1])
        busy.append(time.thread_time() - started)
    grown = (psutil.Process().memory_info().rss - before) / 1e6
    p99s = [1000 * np.quantile(times, 0.99) for times in (wall, busy)]
    print(json.dumps([len(wall), 1000 * np.median(wall), *p99s, grown, opening_s]))


def scale(most, seed, folder):
    rows = []
    for count in (most // 10, most):
        extract, file, queries = folder / f"{count}.osm.pbf", folder / "map", folder / "queries"
        queries.write_text(json.dumps(made_up(extract, count, random.Random(seed))))
        built, bare = build(extract, file)
        served = run(sys.executable, "-m", __spec__.name, "--serve", file, queries)
        asked, median, p99, busy, grown, opening_s = json.loads(served.output)
        times = built.seconds / bare.seconds
        rows += [
            (f"{count:,} addresses", f"{file.stat().st_size / 1e6:.0f} MB", ""),
            ("  Build", f"{built.seconds:.1f} s, {built.megabytes:.0f} MB", ""),
            ("  Baseline: a bare pass", f"{bare.seconds:.1f} s, {bare.megabytes:.0f} MB", ""),
            ("  Build over bare pass", f"{times:.1f}", verdict("10", times <= 10)),
            (f"  Median of {asked:,} searches", f"{median:.1f} ms", ""),
            ("  99th percentile", f"{p99:.1f} ms ({busy:.1f} busy)", verdict("30 ms", p99 < 30)),
            ("  Growth on serving", f"{grown:.0f} MB", verdict("100 MB", grown < 100)),
            ("  Opening", f"{opening_s:.2f} s", ""),
        ]
    show("Made-up addresses", ("", "Measured", "Target"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2, help="tuned on seeds 1 and 11 to 13")
    parser.add_argument("--addresses", type=int, default=1_000_000, help="0 leaves them out")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        serve(*given.serve)
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, terminal in MAPS.items():
            accuracy(data_folder() / name, terminal, given.seed, Path(folder))
            doubt(data_folder() / name, terminal, given.seed, Path(folder))
        if given.addresses:
            scale(given.addresses, given.seed, Path(folder))


if __name__ == "__main__":
    main()
