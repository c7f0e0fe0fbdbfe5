"""GeoJSON and well-known text, through Shapely. Each polygon is a part."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from nesting.errors import InputError
from nesting.formats.contents import Contents, Names
from nesting.formats.limits import MAX_NESTING, MAX_POINTS
from nesting.formats.notation import parse_rotations
from nesting.formats.notices import notice
from nesting.part import Part
from tetris_approx.support.files import located
from tetris_approx.support.values import within
from tetris_approx.support.wording import counted

GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPolygon", "Polygon")

_PROPERTIES = ("quantity", "value", "mass", "rotations", "mirror")

# A place in the file, a geometry, and its properties.
Entry = tuple[str, BaseGeometry, dict[str, Any]]


def read_geojson(path: Path, document: dict[str, Any]) -> Contents:
    return _contents(path, list(_features(document)))


def read_wkt(path: Path, text: str) -> Contents:
    return _contents(path, list(_geometries(text)))


def _features(document: dict[str, Any]) -> Iterator[Entry]:
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError("features must be a list")
    for index, feature in enumerate(features):
        place = f"features[{index}]" if feature is not document else "geometry"
        properties = feature.get("properties") or {} if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise InputError(f"{place} and its properties must be objects in braces")
        geometry = feature.get("geometry") if feature.get("type") == "Feature" else feature
        try:
            shape = shapely.Point() if geometry is None else shapely.from_geojson(_shallow(json.dumps(geometry)))
        except (ShapelyError, RecursionError, UnicodeError) as error:
            raise InputError(f"{place}: not valid GeoJSON: {_cause(error)}") from None
        yield place, shape, {name.lower(): value for name, value in properties.items() if value is not None}


def _geometries(text: str) -> Iterator[Entry]:
    """Geometries follow each other, on one line or several each."""
    within(text.count(","), MAX_POINTS, "points")
    start = depth = 0
    line = 1
    for match in re.finditer(r"[()]|\bEMPTY\b|\Z", text, re.IGNORECASE):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        within(depth, MAX_NESTING, "levels of brackets")
        if depth <= 0 or not match[0]:
            piece = text[start : match.end()]
            if body := piece.lstrip(" \t\n;,"):
                place = f"line {line + piece[: -len(body)].count(chr(10))}"
                try:
                    # A number that overflows is refused later, with its place.
                    with np.errstate(all="ignore"):
                        shape = shapely.from_wkt(re.sub(r"(?i)^SRID=\d+;", "", body))
                except (ShapelyError, NotImplementedError, UnicodeError) as error:
                    raise InputError(f"{place}: not valid WKT: {_cause(error)}") from None
                yield place, shape, {}
            start, line = match.end(), line + piece.count("\n")


def _shallow(text: str) -> str:
    within(text.count('"geometries"'), 10 * MAX_NESTING, "geometry collections in one feature")
    return text


def _cause(error: Exception) -> str:
    return " ".join(str(error).split(": ", 1)[-1].split())[:200]


def _members(geometry: BaseGeometry) -> list[BaseGeometry]:
    members, stack = [], [geometry]
    while stack:
        if hasattr(member := stack.pop(), "geoms"):
            stack += list(member.geoms)[::-1]
        else:
            members.append(member)
    return members


def _contents(path: Path, entries: list[Entry]) -> Contents:
    members = [(place, member, properties) for place, shape, properties in entries for member in _members(shape)]
    polygons = [(place, shape, rest) for place, shape, rest in members if isinstance(shape, shapely.Polygon) and shape]
    if not polygons:
        raise InputError("it holds no polygon")
    if others := len(members) - len(polygons):
        notice(path, f"left out {counted(others, 'shape')} other than polygons")
    contents, names = Contents([]), Names()
    for index, (place, polygon, properties) in enumerate(polygons):
        name = properties.get("name", path.stem if len(polygons) == 1 else f"{path.stem}-{index + 1}")
        options = {field: properties[field] for field in _PROPERTIES if field in properties}
        with located(place):
            if isinstance(options.get("rotations"), str):
                options["rotations"] = parse_rotations("rotations", options["rotations"])
            if options.get("quantity") == "unlimited":
                options["quantity"] = None
            contents.parts.append(Part(polygon, name=names.unused(str(name)), **options))
    return contents
