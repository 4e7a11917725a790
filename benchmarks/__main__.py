"""Run all the benchmarks, or the named ones, and print their tables. They are also kept in benchmarks/results."""

import sys

from benchmarks import (
    batches,
    engines,
    everyone,
    first_run,
    growth,
    influence,
    kernel,
    loading,
    mechanisms,
    opinions,
    own_methods,
    paper,
    peers,
    phases,
    scale,
    survey,
)
from benchmarks.measure import RESULTS
from sparsenet.support.text import markdown_table

BENCHMARKS = {
    "peers": peers.against_peers,
    "solvers": engines.auto_against_named,
    "workers": engines.two_workers,
    "phases": phases.by_phase,
    "first": first_run.first_runs,
    "mechanisms": mechanisms.gains,
    "kernel": kernel.against_libraries,
    "simd": engines.vector_rows,
    "growth": growth.growth,
    "scale": scale.large_networks,
    "exact": paper.exact_search,
    "noise": influence.equal_noise,
    "directed": influence.directed,
    "anchors": influence.anchors,
    "simulate": influence.simulation,
    "loading": loading.against_readers,
    "limits": loading.growth_and_limits,
    "survey": survey.options,
    "backtests": opinions.backtests,
    "sample": opinions.sample_against_select,
    "known": opinions.known_variables,
    "questionnaire": opinions.large_questionnaire,
    "predictions": everyone.errors,
    "categories": everyone.categories,
    "layouts": everyone.layouts,
    "everyone": everyone.against_select,
    "batch": batches.overheads,
    "resume": batches.resuming,
    "scoring": own_methods.scoring,
    "rivals": own_methods.rivals,
    "datasets": batches.greedy_against_baselines,
}

if __name__ == "__main__":
    RESULTS.mkdir(exist_ok=True)
    for name in sys.argv[1:] or BENCHMARKS:
        rows = list(BENCHMARKS[name]())
        table = markdown_table({key: [row.get(key) for row in rows] for row in rows for key in row})
        (RESULTS / f"{name}.md").write_text(table)
        print(f"## {name}\n\n{table}", flush=True)
