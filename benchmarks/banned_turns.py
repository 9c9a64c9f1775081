"""Whether a car's route breaks a map's turn restrictions. It shares no code with the reader.

A route is a list of OpenStreetMap nodes, and a restriction becomes the lists of nodes that it
forbids or prescribes.
"""

from collections import defaultdict
from itertools import pairwise

import osmium

CAR = "motorcar", "motor_vehicle", "vehicle"


class Checker:
    def __init__(self, path):
        relations = [
            (kind, [(member.role, member.type, member.ref) for member in relation.members])
            for relation in osmium.FileProcessor(path, osmium.osm.RELATION)
            if (kind := _kind_for_cars(dict(relation.tags)))
        ]
        wanted = {id for _, members in relations for _, type, id in members if type == "w"}
        ways = {
            way.id: [node.ref for node in way.nodes]
            for way in osmium.FileProcessor(path, osmium.osm.WAY)
            if way.id in wanted
        }
        self._banned, self._prescribed = defaultdict(list), defaultdict(list)
        for kind, members in relations:
            if all(type != "w" or id in ways for _, type, id in members):
                table = self._prescribed if kind.startswith("only_") else self._banned
                for nodes in _manoeuvres(members, ways):
                    table[nodes[0], nodes[1]].append(nodes)

    def is_legal(self, nodes):
        for at, approach in enumerate(pairwise(nodes)):
            if any(nodes[at : at + len(run)] == run for run in self._banned.get(approach, ())):
                return False
            # A route may end partway through a prescribed manoeuvre.
            runs = self._prescribed.get(approach)
            if runs and not any(
                nodes[at : at + len(run)] == run[: len(nodes) - at] for run in runs
            ):
                return False
        return True


def _kind_for_cars(tags):
    if not tags.get("type", "").startswith("restriction"):
        return None
    if any(vehicle.strip() in CAR for vehicle in tags.get("except", "").split(";")):
        return None
    keys = *(f"restriction:{vehicle}" for vehicle in CAR), "restriction"
    kind = next((tags[key] for key in keys if key in tags), "")
    return kind if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red") else None


def _manoeuvres(members, ways):
    """The node before the via, the via's nodes, and the node after."""

    def having(wanted):
        return [ways[id] if type == "w" else [id] for role, type, id in members if role == wanted]

    for before in having("from"):
        for approach in before[:2][::-1], before[-2:]:
            nodes, rest = list(approach), having("via")
            while piece := next((p for p in rest if nodes[-1] in (p[0], p[-1])), None):
                rest.remove(piece)
                nodes += (piece if piece[0] == nodes[-1] else piece[::-1])[1:]
            for after in having("to") if not rest else ():
                for leaving in after[:2], after[-2:][::-1]:
                    if leaving[0] == nodes[-1]:
                        yield nodes + leaving[1:]
