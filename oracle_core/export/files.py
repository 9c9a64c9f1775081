"""Writing each structure in the format that its file's name asks for."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray

from oracle_core.base.arrays import NONE, Int32s
from oracle_core.base.publish import publishing
from oracle_core.export.structures import Subgraph, Ultrametric
from oracle_core.readers.tables.source import FileName
from oracle_core.readers.tables.writer import is_parquet, writing_table
from oracle_core.routing import Label, Table


def write_subgraph(subgraph: Subgraph, path: FileName, *, with_homes: bool = False) -> None:
    """As .json, .npz, .parquet or CSV. `with_homes` adds a tree's columns to the last two."""
    match (path := Path(path)).suffix.lower():
        case ".json":
            with publishing(path) as file:
                file.write(orjson.dumps(subgraph.to_node_link(), option=orjson.OPT_APPEND_NEWLINE))
        case ".npz":
            _write_sparse(subgraph, path)
        case _:
            homes = {"source_at_home": 0, "target_at_home": 1} if with_homes else {}
            flags = [subgraph.at_home[subgraph.ends[:, end]] for end in homes.values()]
            with writing_table(path, ("source", "target"), ("weight", *homes)) as write:
                ends = list(subgraph.vertices[subgraph.ends.T])
                write(ends, np.column_stack([subgraph.weights, *flags]))


def _write_sparse(subgraph: Subgraph, path: Path) -> None:
    """The arrays of `scipy.sparse.save_npz`, and three more that `load_npz` passes over."""
    matrix = subgraph.to_scipy()
    _write_arrays(
        path,
        format=b"csr",
        shape=matrix.shape,
        data=matrix.data,
        indices=matrix.indices,
        indptr=matrix.indptr,
        vertices=_unpickled(subgraph.vertices),
        at_home=subgraph.at_home,
        stretch_bound=subgraph.stretch_bound,
    )


def write_ultrametric(ultrametric: Ultrametric, path: FileName) -> None:
    """As .npz, or else as Newick."""
    if (path := Path(path)).suffix.lower() == ".npz":
        _write_arrays(path, **vars(ultrametric) | {"vertices": _unpickled(ultrametric.vertices)})
    else:
        with publishing(path) as file:
            file.write(ultrametric.to_newick().encode())


def write_routing(records: Iterable[tuple[Table, Label]], path: FileName) -> None:
    """What `routing` yields, as a line of JSON for each router."""
    with publishing(Path(path)) as file:
        for table, label in records:
            record = {"table": table, "label": label}
            file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))


def write_forwarding(
    ids: NDArray[Any], columns: Iterable[tuple[int | str, Int32s]], path: FileName
) -> None:
    """What `forwarding` yields for an oracle with these `ids`, as Parquet or CSV."""
    names = pa.array(ids).cast(pa.string())
    with writing_table(path, ("router", "destination", "next_hop"), ()) as write:
        for destination, hops in columns:
            routers = np.flatnonzero(ids != destination)
            next_hops = names.take(pa.array(hops[routers], mask=hops[routers] == NONE))
            if not is_parquet(path):
                next_hops = next_hops.fill_null("")
            destinations = pa.repeat(str(destination), len(routers))
            write([names.take(routers), destinations, next_hops], np.empty((len(routers), 0)))


def _write_arrays(path: Path, **arrays: Any) -> None:
    with publishing(path) as file:
        np.savez_compressed(file, **arrays)


def _unpickled(ids: NDArray[Any]) -> NDArray[Any]:
    """NumPy would pickle an array of str objects, and then refuse to load it."""
    return ids.astype(np.str_) if ids.dtype == object else ids
