"""Print the tables of book/performance.md. Name sections to run only those."""

import os
import sys

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

from . import (  # noqa: E402
    book,
    browser,
    chance,
    cycles,
    experiments,
    explorers,
    fitting,
    life_cycles,
    own_counts,
    planning,
    scaling,
    solvers,
    stages,
    weather,
)

SECTIONS = {
    "solvers": solvers.report,
    "scaling": scaling.report,
    "weather": weather.report,
    "cycles": cycles.report,
    "chance": chance.report,
    "life-cycles": life_cycles.speed,
    "life-cycle-fits": life_cycles.honesty,
    "fitting": fitting.speed,
    "honesty": fitting.honesty,
    "stages": stages.report,
    "colonies": stages.many_colonies,
    "search": fitting.global_searches,
    "experiments": experiments.report,
    "own-counts": own_counts.speed,
    "false-findings": own_counts.honesty,
    "baselines": own_counts.warnings_of_fit,
    "planning": planning.report,
    "book": book.report,
    "explorers": explorers.report,
    "browser": browser.report,
}

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"There is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
for name in sys.argv[1:] or SECTIONS:
    print(f"\n## {name}\n", flush=True)
    SECTIONS[name]()
