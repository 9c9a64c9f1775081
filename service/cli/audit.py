"""`audit`: measured stretch beside the proven bounds."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oracle_core.errors import ArgumentError, OracleError, shorten
from service.cli.command import AsJson, OracleFile, check_output, open_oracle
from service.cli.terminal import answer, answer_json, byte_size, counted, number, progress

if TYPE_CHECKING:
    from oracle_core.tools.audit.findings import Finding

_LINE = "{:8} {:5} {:>7} {:>8} {:>8} {:>8} {:>8} {:>9}"


def audit(
    file: OracleFile,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Plot each method's stretch, as .svg, .png or .pdf."),
    ] = None,
    samples: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write every answer, as CSV or .parquet.")
    ] = None,
    count: Annotated[
        int, typer.Option(metavar="N", min=2, max=10**7, help="How many pairs to sample.")
    ] = 2000,
    seed: Annotated[
        int, typer.Option(metavar="S", min=0, help="The random seed for the pairs.")
    ] = 0,
) -> None:
    """Check each method against Dijkstra on sampled pairs. Exits with 1 if a bound fails."""
    if plot is not None and plot.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise ArgumentError(f"the plot's name must end in .svg, .png or .pdf: {plot}")
    if str(samples) == "-":
        raise ArgumentError("--samples needs a file, since the report takes standard output")
    for output in filter(None, (plot, samples)):
        check_output(output, file)
    from oracle_core.oracle import engine_of
    from oracle_core.tools.audit.files import draw_stretches, new_figure, write_samples
    from oracle_core.tools.audit.findings import examine
    from oracle_core.tools.audit.sample import sample_pairs

    figure = plot and new_figure(8.5, 3.6)  # Now, in case Matplotlib is missing.
    oracle = open_oracle(file)
    findings = []
    with progress() as report:
        sample = sample_pairs(oracle, count, seed, partial(report, "Dijkstra"))
        for method in engine_of(oracle).offers:
            report(method, None)
            findings.append(examine(oracle, sample, method))
            report(method, 1)
    if samples is not None:
        write_samples(findings, samples)
    if plot is not None:
        draw_stretches(findings, figure, plot)

    methods = {finding.method: finding.summary() for finding in findings}
    is_sound = not any(summary["broken"] for summary in methods.values())
    if as_json:
        head = {"id": oracle.info["id"], "pairs": count, "bounds_hold": is_sound}
        answer_json(head | {"methods": methods})
    else:
        answer(*_table(methods))
    if not is_sound:
        raise OracleError("; ".join(_breaches(findings)))
    if not as_json:
        answer(f"Every bound holds on {count:,} pairs.")


def _table(methods: dict[Any, dict[str, Any]]) -> Iterator[str]:
    yield _LINE.format("method", "pairs", "exact", "mean", "p99", "worst", "bound", "size")
    for method, summary in methods.items():
        for kind in ("near", "far"):
            if (found := summary[kind])["pairs"]:
                stretches = (f"{found[name]:.3f}" for name in ("mean", "p99", "worst"))
                promise = f"{summary['stretch_bound']:,g}", byte_size(summary["bytes"])
                yield _LINE.format(method, kind, f"{found['exact']:.1%}", *stretches, *promise)


def _breaches(findings: Sequence["Finding"]) -> Iterator[str]:
    for finding in findings:
        if broken := int(finding.is_broken.sum()):
            at, sample, answers = finding.is_broken.argmax(), finding.sample, finding.answers
            source, target = shorten(str(sample.sources[at])), shorten(str(sample.targets[at]))
            lower, upper, truth = (
                number(float(values[at]))
                for values in (answers.lower_bound, answers.distance, sample.truth)
            )
            yield (
                f"{finding.method} breaks its bounds on {counted(broken, 'pair')}: from {source} "
                f"to {target} it gives {lower} to {upper}, and the truth is {truth}"
            )
