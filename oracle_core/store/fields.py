"""Nests of named tuples as flat sections, and back again by their annotations."""

from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.checks import require

T = TypeVar("T")


def flatten(nest: Any, prefix: str = "") -> dict[str, NDArray[Any] | int]:
    fields: dict[str, NDArray[Any] | int] = {}
    for name, member in zip(nest._fields, nest, strict=True):
        if isinstance(member, tuple):
            fields |= flatten(member, f"{prefix}{name}.")
        else:
            fields[prefix + name] = member if isinstance(member, np.ndarray) else int(member)
    return fields


def unflatten(kind: type[T], fields: dict[str, NDArray[Any] | int], prefix: str = "") -> T:
    members = []
    for name, annotation in get_type_hints(kind).items():
        if hasattr(annotation, "_fields"):
            members.append(unflatten(annotation, fields, f"{prefix}{name}."))
        else:
            member = fields.get(prefix + name)
            require(_is_a(member, annotation), f"{prefix}{name} is missing or of the wrong type")
            members.append(member)
    return kind(*members)


def _is_a(member: object, annotation: Any) -> bool:
    if annotation is int:
        return isinstance(member, int) and -(2**63) <= member < 2**63
    (scalar,) = get_args(get_args(annotation)[1])
    return isinstance(member, np.ndarray) and (
        member.dtype.kind in "iu" and member.dtype.isnative
        if scalar is Any
        else member.dtype == scalar
    )
