"""Delay models of how competition among the young shapes an adult population."""

from .analysis import theorems
from .analysis.bifurcations import branch
from .analysis.equilibria.boundaries import boundaries
from .analysis.equilibria.steady_states import equilibria
from .analysis.orbits.cycles import cycle
from .analysis.runs.replicates import replicates
from .analysis.runs.simulation import simulate
from .analysis.runs.sweeps import sweep
from .inference.estimates import FitWarning
from .inference.experiments import fit_experiment
from .inference.fitting import fit
from .inference.ranking import compare
from .models.age_triggered import AgeStructured, CohortCompetition, NoCompetition, WeakCompetition
from .models.births import BevertonHolt, Linear, MackeyGlass, Ricker
from .models.budworm import Budworm
from .models.events import Cull, Release
from .models.juvenile_adult import FertilityCompetition, SurvivalCompetition
from .models.kernels import OlderOnly, SameAge, Uniform
from .models.life_cycle import LifeCycle, Stage
from .models.size_triggered import SizeTriggered, TimeVarying
from .models.stage_structured import StageStructured
from .models.starts import Founders
from .numerics.common import SolverError
from .reading import read_counts, read_experiment, read_table
from .released import keep_released_paths

keep_released_paths()

__all__ = [
    "AgeStructured",
    "BevertonHolt",
    "Budworm",
    "CohortCompetition",
    "Cull",
    "FertilityCompetition",
    "FitWarning",
    "Founders",
    "LifeCycle",
    "Linear",
    "MackeyGlass",
    "NoCompetition",
    "OlderOnly",
    "Release",
    "Ricker",
    "SameAge",
    "SizeTriggered",
    "SolverError",
    "Stage",
    "StageStructured",
    "SurvivalCompetition",
    "TimeVarying",
    "Uniform",
    "WeakCompetition",
    "boundaries",
    "branch",
    "compare",
    "cycle",
    "equilibria",
    "fit",
    "fit_experiment",
    "read_counts",
    "read_experiment",
    "read_table",
    "replicates",
    "simulate",
    "sweep",
    "theorems",
]
