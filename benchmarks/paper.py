"""The paper's constructions beside their bounds. Rewrites the tables and the plot of docs/paper.md.

Every stretch is held against SciPy's Dijkstra, and a broken bound stops the run.
"""

import math
import os
import platform
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.measuring import timed
from oracle_core import Graph, Oracle, build, export
from oracle_core.options import MethodName
from oracle_core.oracle import engine_of
from oracle_core.tools.audit.findings import examine
from oracle_core.tools.audit.sample import Sample, sample_pairs

PAGE = Path(__file__).parent.parent / "docs" / "paper.md"
SIDE = 128
SIDES = (32, 64, 128, 256, 512)
KS = (2, 3, 4, 6, 8, 12)
COPIES = (1, 2, 4, 8, 16)
TREE_KS = (1, 2, 3, 4, 8)
BRANCHINGS = (2, 4, 10, 30, 100)
AUDITED_PAIRS, TIMED_PAIRS = 20_000, 500_000
COLOURS = {"ramsey": "C0", "bunches": "C1", "tree": "C2"}

Row: TypeAlias = dict[str, Any]


class Results(NamedTuple):
    by_k: dict[str, list[Row]]
    by_copies: dict[str, list[Row]]
    by_n: list[Row]
    by_tree_k: list[Row]
    by_branching: list[Row]


def grid(side: int) -> Any:
    vertex = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([vertex[:, :-1].ravel(), vertex[:-1].ravel()])
    heads = np.concatenate([vertex[:, 1:].ravel(), vertex[1:].ravel()])
    weights = np.random.default_rng(0).integers(1, 1001, len(tails))
    return coo_array((weights, (tails, heads)), shape=(side * side,) * 2).tocsr()


def built(side: int, **options: Any) -> Oracle:
    return build(Graph.from_scipy(grid(side), directed=False), label_budget=0, threads=1, **options)


def measure(oracle: Oracle, sample: Sample, method: MethodName) -> Row:
    finding = examine(oracle, sample, method)
    if finding.is_broken.any():
        raise SystemExit(f"{method} breaks its bound on {oracle.info}")
    info, count = oracle.info, len(oracle.ids)
    pairs = np.random.default_rng(0).integers(count, size=(2, TIMED_PAIRS))
    seconds, _ = timed(lambda: oracle.distances(*pairs, method=method, threads=1), runs=25)
    return info | {
        "method": method,
        "mean": finding.stretch.mean(),
        "worst": finding.stretch.max(),
        "bound": finding.bound,
        "size": info["bytes"]["trees" if method == "tree" else method] / count,
        "ns": seconds / TIMED_PAIRS * 1e9,
    }


def measure_oracle(oracle: Oracle, sample: Sample, method: MethodName) -> Row:
    """Entries are what the size bounds count: places in a hierarchy, or members of a bunch."""
    row, contents = measure(oracle, sample, method), engine_of(oracle).contents
    assert contents.ramsey is not None
    copies, root = len(contents.ramsey.upper), row["vertices"] ** (1 / row["k"])
    entries, bound = len(contents.ramsey.position), copies * root
    if method == "bunches":
        assert contents.bunches is not None
        entries, bound = int((contents.bunches.tables.member >= 0).sum()), row["k"] * root
    return row | {"copies": copies, "entries": entries / row["vertices"], "entry_bound": bound}


def measure_oracles(sample: Sample) -> Iterator[dict[str, list[Row]]]:
    """Against k, then against 1/ε. The defaults are in both, and are measured once."""
    sweeps = [(k, 0.5) for k in KS], [(4, 1 / copies) for copies in COPIES]
    methods, rows = ("ramsey", "bunches"), {}
    for k, epsilon in dict.fromkeys(sweeps[0] + sweeps[1]):
        oracle = built(SIDE, bunches=True, k=k, epsilon=epsilon)
        rows[k, epsilon] = {method: measure_oracle(oracle, sample, method) for method in methods}
    for sweep in sweeps:
        yield {method: [rows[setting][method] for setting in sweep] for method in methods}


def measure_size(side: int) -> Row:
    oracle, graph = built(side), grid(side)
    graph = (graph + graph.T).astype(float)
    row = measure(oracle, sample_pairs(oracle, 400, 0), "ramsey")
    search, _ = timed(lambda: dijkstra(graph, indices=[0]))
    return row | {"speedup": search * 1e9 / row["ns"]}


def words(record: object) -> int:
    if isinstance(record, dict):
        record = list(record.values())
    return sum(map(words, record)) if isinstance(record, list) else 1


def measure_routing(oracle: Oracle, branching: int) -> Row:
    sizes = np.array([list(map(words, pair)) for pair in export.routing(oracle, branching)])
    count, k = len(oracle.ids), oracle.info["tree_k"]
    return {
        "b": branching,
        "tree_bound": k * count ** (1 / k),
        "table": sizes[:, 0].max(),
        "table_bound": 1 + oracle.info["trees"] * (3 * branching + 6),
        "label": sizes[:, 1].max(),
        "label_bound": 3 + math.log(count, branching),
    }


def measure_all() -> Results:
    sample = sample_pairs(built(SIDE), AUDITED_PAIRS, 0)
    forests = {k: built(SIDE, tree_k=k) for k in TREE_KS}
    return Results(
        *measure_oracles(sample),
        [measure_size(side) for side in SIDES],
        [measure(each, sample, "tree") | measure_routing(each, 2) for each in forests.values()],
        [forests[2].info | measure_routing(forests[2], branching) for branching in BRANCHINGS],
    )


def table(rows: Sequence[Row], columns: dict[str, str]) -> str:
    lines = [list(columns), ["--:"] * len(columns)]
    lines += [[cell.format(**row) for cell in columns.values()] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def tables(results: Results) -> str:
    stretch = {"Mean stretch": "{mean:.2f}", "Worst (bound)": "{worst:.1f} ({bound:,g})"}
    cost = {"Bytes a vertex": "{size:,.0f}", "Query, ns": "{ns:.0f}"}
    oracle = {"k": "{k}", "ε": "{epsilon:g}"} | stretch
    oracle |= {"Entries a vertex (bound)": "{entries:.1f} ({entry_bound:.1f})"} | cost
    routing = {
        "Trees (bound)": "{trees} ({tree_bound:,.0f})",
        "Largest table (bound)": "{table} ({table_bound:,})",
        "Longest label (bound)": "{label} ({label_bound:.1f})",
    }
    sections = {
        f"`{method}` against k and ε": table(
            rows + [row for row in results.by_copies[method] if row["epsilon"] != 0.5], oracle
        )
        for method, rows in results.by_k.items()
    } | {
        "`ramsey` against n": table(
            results.by_n, {"n": "{vertices:,}"} | cost | {"Queries a Dijkstra": "{speedup:,.0f}"}
        ),
        "Trees and routing against k, at b = 2": table(
            results.by_tree_k, {"k": "{tree_k}"} | stretch | routing
        ),
        "Routing against b, at k = 2": table(results.by_branching, {"b": "{b}"} | routing),
    }
    parts = [f"### {heading}\n\n{body}" for heading, body in sections.items()]
    return "\n\n".join([*parts, f"Measured on {processor()}, with {os.cpu_count()} cores."])


def processor() -> str:
    described = Path("/proc/cpuinfo")
    found = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    return found[1] if found else platform.machine()


class Panel(NamedTuple):
    series: dict[str, list[Row]]
    x: str
    y: str
    bound: str | None = None


_AXES = {
    "k": "k",
    "tree_k": "k",
    "copies": "1/ε",
    "vertices": "Vertices, n",
    "b": "Branching, b",
    "worst": "Worst stretch",
    "entries": "Entries a vertex",
    "ns": "Query time, ns",
    "trees": "Trees",
    "table": "Largest table, words",
    "label": "Longest label, words",
}


def draw_panel(axes: Any, panel: Panel) -> None:
    for method, rows in panel.series.items():
        x = [row[panel.x] for row in rows]
        style = {"color": COLOURS[method]}
        axes.plot(x, [row[panel.y] for row in rows], "o-", markersize=4, label=method, **style)
        if panel.bound is not None:
            axes.plot(x, [row[panel.bound] for row in rows], "--", **style)
    axes.set(xlabel=_AXES[panel.x], ylabel=_AXES[panel.y], xscale="log")
    axes.set_xticks(
        x, [f"$2^{{{math.log2(value):.0f}}}$" if value >= 1024 else str(value) for value in x]
    )
    if panel.y in ("ns", "label", "table"):
        axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
    else:
        axes.set_yscale("log")
        low, high = np.log10(axes.get_ylim())
        axes.yaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1,) if high - low > 3 else (1, 3)))
        axes.yaxis.set_major_formatter("{x:,g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def draw(results: Results) -> Figure:
    by_k, by_branching = {"tree": results.by_tree_k}, {"tree": results.by_branching}
    costs = ("worst", "bound"), ("entries", "entry_bound"), ("ns", None)
    panels = [
        *(Panel(results.by_k, "k", *cost) for cost in costs),
        *(Panel(results.by_copies, "copies", *cost) for cost in costs),
        Panel(by_k, "tree_k", "worst", "bound"),
        Panel(by_k, "tree_k", "trees", "tree_bound"),
        Panel({"ramsey": results.by_n}, "vertices", "ns"),
        Panel(by_k, "tree_k", "table", "table_bound"),
        Panel(by_branching, "b", "table", "table_bound"),
        Panel(by_branching, "b", "label", "label_bound"),
    ]
    figure = Figure(figsize=(9, 9), layout="constrained")
    for axes, panel in zip(figure.subplots(4, 3).flat, panels, strict=True):
        draw_panel(axes, panel)
    keys = [mpl.lines.Line2D([], [], color=c, marker="o", label=m) for m, c in COLOURS.items()]
    keys.append(mpl.lines.Line2D([], [], color="grey", linestyle="--", label="bound"))
    figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    return figure


def main() -> None:
    results = measure_all()
    text = tables(results)
    print(text)
    before, marker, _ = PAGE.read_text().partition("<!-- The rest is generated. -->")
    PAGE.write_text(f"{before}{marker}\n\n{text}\n")
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
        draw(results).savefig(PAGE.with_suffix(".svg"), metadata={"Date": None})


if __name__ == "__main__":
    main()
