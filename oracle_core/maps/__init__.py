"""All that knows of longitude: places, lines, directions, isochrones, alternatives and areas.

`Oracle` has the queries. The names in `__all__` are public, for working with the lines they give.
"""

from oracle_core.indexes.geo.snap import metres_between
from oracle_core.maps.polyline import decode_polyline, encode_polyline, encode_polylines
from oracle_core.maps.simplify import simplified

__all__ = ["decode_polyline", "encode_polyline", "encode_polylines", "metres_between", "simplified"]
