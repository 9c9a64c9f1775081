"""Finds a vertex, a town or a street by name. Case, accents and extra blanks do not matter."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.graph.components import components
from oracle_core.graph.streets import NO_STREETS, text_of
from oracle_core.tools.drawing.lines import unproject
from oracle_core.tools.drawing.scene import Scene
from oracle_core.tools.jobs.ends import as_point

_PLAIN_LETTERS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "’": "'"}
"""Unicode does not split these into a plain letter and an accent."""
_QUALIFIER = re.compile(r",[^,]*$| ?\(\d*\)?$")
_CELL = 0.005
"""In the plane. Parts of a street in cells that touch are one street, even if they do not meet."""
_METRES_FROM_A_TOWN = 3000
_MOST_NAMESAKES = 50


class Match(NamedTuple):
    text: str
    """It finds just this match: "High Street, Oakham"."""
    kind: Literal["id", "position", "town", "street"]
    position: tuple[float, float] | None = None
    """Longitude and latitude, unless it is a vertex."""


class Names:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._streets = scene, scene.contents.streets or NO_STREETS

    def find(self, text: str) -> list[Match]:
        ids, wanted = self._scene.ids, _folded(text)
        for spelling in text, text.strip():
            if (vertex := ids.find(spelling)) != NONE:
                return [Match(str(ids.id_of(vertex)), "id")]
        if point := as_point(self._scene.oracle, text.strip()):
            return [Match(text, "position", point)]
        if not wanted:
            return []
        if ids.are_text and len(alike := np.flatnonzero(pc.equal(self._ids, wanted))):
            return self._id_matches(alike[:_MOST_NAMESAKES])
        if self._streets is NO_STREETS:
            return []
        for name in wanted, _QUALIFIER.sub("", wanted):
            codes = np.flatnonzero(pc.equal(self._texts.dictionary, name))
            towns, streets = self._places(codes)
            if same := [match for match in towns + streets if _folded(match.text) == wanted]:
                return same[:1]
            if name == wanted and (towns or streets):
                return towns or streets
        return []

    def suggest(self, text: str, count: int) -> list[Match]:
        if not (wanted := _folded(text)):
            return []
        found = []
        if self._scene.ids.are_text:
            found = self._id_matches(_containing(self._ids, wanted)[:count])
        if self._streets is not NO_STREETS:
            for name in dict.fromkeys([wanted, _QUALIFIER.sub("", wanted) or wanted]):
                codes = _containing(self._texts.dictionary, name)
                is_town = np.isin(codes, self._codes[self._scene.towns.name])
                codes = np.append(codes[is_town][:count], codes[self._is_street[codes]][:count])
                towns, streets = self._places(np.array([*dict.fromkeys(codes)], np.int64))
                found += [match for match in towns + streets if wanted in _folded(match.text)]
        found = list(dict.fromkeys(found))
        return sorted(found, key=lambda match: not _folded(match.text).startswith(wanted))[:count]

    def _id_matches(self, positions: Int64s) -> list[Match]:
        vertices = self._scene.ids.sorted_vertices[positions]
        return [Match(id, "id") for id in self._scene.names(vertices)]

    def _places(self, codes: Int64s) -> tuple[list[Match], list[Match]]:
        """The towns and the streets whose names fold to these."""
        towns = [match for code in codes for match in _numbered(list(self._towns_called(code)))]
        streets = [match for code in codes for match in _numbered(list(self._streets_called(code)))]
        return towns, streets

    def _towns_called(self, code: int) -> Iterator[Match]:
        numbers, ranks, points = self._scene.towns
        namesakes = np.flatnonzero(self._codes[numbers] == code)
        for town in namesakes[np.argsort(ranks[namesakes], kind="stable")][:_MOST_NAMESAKES]:
            lon, lat = unproject(*points[town])
            (road,) = self._scene.oracle.locate(lon, lat, _METRES_FROM_A_TOWN, unknown="nan")
            if road.distance <= _METRES_FROM_A_TOWN:
                yield Match(self._text(numbers[town]), "town", _rounded(road.lon, road.lat))

    def _streets_called(self, code: int) -> Iterator[Match]:
        """One for each part of the map that has such a street, the largest first."""
        order, codes, numbers = self._by_name
        chosen = slice(*np.searchsorted(codes, [code, code + 1]))
        if not len(lines := order[chosen] % len(self._scene.lines.row)):
            return
        start, end = self._scene.lines.ends(lines)
        part, middles = _parts(start, end), (start + end) / 2
        for number in np.argsort(-np.bincount(part), kind="stable")[:_MOST_NAMESAKES]:
            own = np.flatnonzero(part == number)
            central = own[np.hypot(*(middles[own] - middles[own].mean(axis=0)).T).argmin()]
            _, points = self._scene.trace(lines[central : central + 1])
            point = points[len(points) // 2 - 1 : len(points) // 2 + 1].mean(axis=0)
            text = self._text(numbers[chosen][central]) + self._in_town(point)
            yield Match(text, "street", _rounded(*unproject(*point)))

    def _in_town(self, point: Floats) -> str:
        numbers, _, points = self._scene.towns
        nearest = np.argsort(np.hypot(*(points - point).T))[:1]
        return "".join(f", {self._text(number)}" for number in numbers[nearest])

    def _text(self, number: int) -> str:
        return text_of(self._streets, number)

    @cached_property
    def _ids(self) -> Any:
        """The folded form of every id, in the order of `sorted_vertices`."""
        return _fold(pa.array(self._scene.oracle.ids, pa.large_string()))

    @cached_property
    def _texts(self) -> Any:
        """The map's texts, folded. A *code* is a position among the distinct ones."""
        buffers = pa.py_buffer(self._streets.first_letter), pa.py_buffer(self._streets.letters)
        texts = pa.LargeStringArray.from_buffers(len(self._streets.first_letter) - 1, *buffers)
        return _fold(texts).dictionary_encode()

    @cached_property
    def _codes(self) -> Int32s:
        return np.asarray(self._texts.indices)

    @cached_property
    def _by_name(self) -> tuple[Int64s, Int32s, Int32s]:
        """The lines' names and then their road numbers: positions, codes and texts, by code."""
        numbers = np.concatenate(self._scene.texts_of(slice(None)))
        named = np.flatnonzero(numbers)
        order = named[np.argsort(self._codes[numbers[named]], kind="stable")]
        return order, self._codes[numbers[order]], numbers[order]

    @cached_property
    def _is_street(self) -> Any:
        return np.bincount(self._by_name[1], minlength=len(self._texts.dictionary)) > 0


def _parts(start: Floats, end: Floats) -> Int32s:
    """For each line, the number of its part. Lines in cells that touch are in one part."""
    cells = np.floor(np.concatenate([start, end]) / _CELL).astype(np.int64)
    corners = (cells @ [2**20, 1])[:, None] + [0, 1, 2**20, 2**20 + 1]
    corner = np.unique(corners, return_inverse=True)[1].ravel() + len(start)
    line = np.tile(np.arange(len(start)), 2).repeat(4)
    found = components(corner.max() + 1, line.astype(np.int32), corner.astype(np.int32))
    return np.unique(found[: len(start)], return_inverse=True)[1].astype(np.int32)


def _numbered(matches: Sequence[Match]) -> list[Match]:
    totals, seen, numbered = Counter(_folded(m.text) for m in matches), Counter[str](), []
    for match in matches:
        seen[text := _folded(match.text)] += 1
        numbered.append(match._replace(text=match.text + f" ({seen[text]})" * (totals[text] > 1)))
    return numbered


def _rounded(lon: float, lat: float) -> tuple[float, float]:
    return round(float(lon), 6), round(float(lat), 6)


def _containing(texts: Any, wanted: str) -> Int64s:
    """Positions of the texts that are `wanted`, then that begin with it, then that hold it."""
    start = np.asarray(pc.find_substring(texts, wanted))
    found = np.flatnonzero(start >= 0)
    is_other = np.asarray(pc.not_equal(texts.take(found), wanted))
    return found[np.lexsort((is_other, start[found] > 0))]


def _folded(text: str) -> str:
    return str(_fold(pa.array([text]))[0].as_py())


def _fold(texts: Any) -> Any:
    """Lower case, no accents, and single blanks between words."""
    plain = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\p{Mn}", "")
    plain = pc.utf8_lower(plain)
    for letter, replacement in _PLAIN_LETTERS.items():
        plain = pc.replace_substring(plain, letter, replacement)
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(plain, r"\s+", " "))
