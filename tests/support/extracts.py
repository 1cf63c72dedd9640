"""Writes made-up OpenStreetMap extracts."""

import osmium
from osmium.osm.mutable import Node, Relation, Way

from taxishare.places.flat import KM_A_DEGREE, narrowing


class Town:
    """Positions are metres east and north of its centre."""

    def __init__(self, lat, lon):
        self.lat, self.lon = lat, lon
        self.nodes, self.ways, self.relations = [], [], []

    def at(self, east, north):
        metre = 1 / KM_A_DEGREE / 1000
        return self.lat + north * metre, self.lon + east * metre / narrowing(self.lat)

    def node(self, east, north, **tags):
        number = len(self.nodes) + 1
        self.nodes.append(Node(id=number, location=self.at(east, north)[::-1], tags=_tags(tags)))
        return number

    def way(self, *corners, **tags):
        """A corner of None is a node that the extract lacks, and a number is a node's id."""
        ids = {x: self.node(*x) if type(x) is tuple else x or 10**9 for x in dict.fromkeys(corners)}
        number = len(self.ways) + 1
        self.ways.append(Way(id=number, nodes=[ids[x] for x in corners], tags=_tags(tags)))
        return number

    def area(self, *ways, **tags):
        members, tags = [("w", way, "") for way in ways], _tags(tags) | {"type": "multipolygon"}
        self.relations.append(Relation(id=len(self.relations) + 1, members=members, tags=tags))

    def street(self, way, house, **tags):
        """Ties a house, such as ("n", 1), to a street by a relation."""
        members, tags = (
            [("w", way, "street"), (*house, "house")],
            tags | {"type": "associatedStreet"},
        )
        self.relations.append(Relation(id=len(self.relations) + 1, members=members, tags=tags))

    def save(self, path):
        with osmium.SimpleWriter(str(path), overwrite=True) as writer:
            for node in self.nodes:
                writer.add_node(node)
            for way in self.ways:
                writer.add_way(way)
            for relation in self.relations:
                writer.add_relation(relation)
        return path


def square(east, north, side):
    """Anticlockwise, as a coastline runs round an island."""
    far_east, far_north = east + side, north + side
    return (east, north), (far_east, north), (far_east, far_north), (east, far_north), (east, north)


def _tags(given):
    """addr__street stands for addr:street."""
    return {key.replace("__", ":"): value for key, value in given.items()}


TOWN = Town(31.586, 120.304)
"""For positions in `harbour_town`."""
ODD_NAME = '<b>Bar</b> "OR" {{7*7}}; DROP TABLE places'


def harbour_town():
    """Its sea is east of 3,000 m, and has an island. It lies in China, where GCJ-02 is shifted."""
    town = Town(TOWN.lat, TOWN.lon)
    town.node(500, 500, name="Old Quarter", place="neighbourhood")
    town.node(-9000, 0, name="Westfield", place="village")
    town.node(1000, 20, name="Hôtel Mélisande", tourism="hotel", name__ru="Мелисанда")
    town.node(1000, 400, name="Mélisande Dry Cleaning", shop="laundry")
    town.node(1500, 900, name="Ħaġar Qim", tourism="attraction")
    town.node(1600, 900, name="O'Malley's", amenity="pub")
    town.node(1700, 900, name=f"{ODD_NAME}\x1b\u202e\n", amenity="bar")
    town.node(0, 30_000, name="Faraway Lodge", tourism="hotel")

    town.node(200, 1500, name="Union Terminal", railway="station")
    town.way(*square(150, 1450, 80), name="Union Terminal", building="yes")
    for number in range(20):
        name = f"Union Terminal - Exit {number}" if number % 2 else "Union Terminal"
        town.node(15 * number, 1600, name=name, railway="subway_entrance")

    for east in range(0, 2000, 500):
        tags = {"name": "5th Avenue", "alt_name": "Museum Mile", "highway": "primary"}
        town.way((east, 0), (east + 500, 0), **tags)
    town.way((2500, -2000), (2500, 2000), None, name="Quay Road", highway="residential")
    for number in (340, 350, "352;354"):
        east = 2 * int(str(number)[:3])
        town.node(east, 60, addr__housenumber=str(number), addr__street="5th Avenue")
    for east in (300, -9000):
        town.node(east, 300, addr__housenumber="12A", addr__street="Church Street")
    town.node(-500, -500, name="Seaview", shop="bakery", addr__housenumber="3", addr__street="Hill")

    town.node(-2000, -2000, name="无锡万达广场", name__en="Wanda Plaza", shop="mall")
    town.node(-2500, -2000, name="广场大酒店", tourism="hotel")
    town.node(-3000, -2000, addr__housenumber="100", addr__street="中山路")

    town.way((3000, -3000), (3000, 30_000), natural="coastline")
    town.way(*square(4000, 0, 500), natural="coastline")
    town.node(6000, 0, name="Outer Light", man_made="lighthouse")
    shore = square(-1500, 1000, 800)
    halves = town.way(*shore[:3]), town.way(*shore[2:])
    town.area(*halves, town.way(*square(-1200, 1300, 200)), natural="water", name="Mill Pond")
    return town
