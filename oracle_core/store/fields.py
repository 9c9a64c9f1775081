"""Nested named tuples as the flat fields of a section, and back again by their annotations."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import item_of
from oracle_core.base.checks import require

T = TypeVar("T")
Fields: TypeAlias = dict[str, NDArray[Any] | int]


def flatten(index: Any, prefix: str = "") -> Fields:
    """The arrays and integers of nested named tuples, keyed by dotted path."""
    fields: Fields = {}
    for name, member in zip(index._fields, index, strict=True):
        if isinstance(member, tuple):
            fields |= flatten(member, f"{prefix}{name}.")
        else:
            fields[prefix + name] = member if isinstance(member, np.ndarray) else int(member)
    return fields


def unflatten(layout: type[T], fields: Mapping[str, Any], prefix: str = "") -> T:
    members = []
    for name, annotation in get_type_hints(layout, include_extras=True).items():
        if hasattr(annotation, "_fields"):
            members.append(unflatten(annotation, fields, f"{prefix}{name}."))
        else:
            member = fields.get(prefix + name)
            require(_is_a(member, annotation), f"{prefix}{name} is missing or of the wrong type")
            members.append(member)
    return layout(*members)


def _is_a(member: object, annotation: Any) -> bool:
    if annotation is int:
        return isinstance(member, int) and -(2**63) <= member < 2**63
    kinds = "iu"
    if get_origin(annotation) is Annotated:
        annotation, kinds = get_args(annotation)
    scalar = item_of(annotation)
    return isinstance(member, np.ndarray) and (
        member.dtype.kind in kinds and member.dtype.isnative
        if scalar is Any
        else member.dtype == scalar
    )
