"""Which method answers to which name, given what a file holds."""

from typing import get_args

from oracle_core.contents import Contents
from oracle_core.engine.methods.base import Method
from oracle_core.engine.methods.exact import Searching
from oracle_core.engine.methods.hubs import Labelled, Thinned
from oracle_core.engine.methods.paper import Bunches, Ramsey, Tree
from oracle_core.errors import ArgumentError
from oracle_core.options import MethodName


class Methods(dict[str, Method]):
    """Each is made when it is first asked for."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def __missing__(self, name: str) -> Method:
        return self.setdefault(name, self._make(name))

    def _make(self, name: str) -> Method:
        contents, labels = self._contents, self._contents.labels
        match name:
            case "auto" if labels is None:
                return self["ramsey"]
            case "auto" if labels is not None:
                return Labelled(contents, labels) if labels.complete else Thinned(contents, labels)
            case "exact":
                return self["auto"] if contents.is_exact else Searching(self["auto"])
            case "ramsey":
                return Ramsey(contents)
            case "tree":
                return Tree(contents)
            case "bunches":
                return Bunches(contents)
        names = ", ".join(map(repr, get_args(MethodName)))
        raise ArgumentError(f"method must be one of {names}, not {name!r}")
