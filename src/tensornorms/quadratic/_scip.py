"""A feasibility test by SCIP's spatial branch and bound."""

from dataclasses import dataclass

import numpy as np

from tensornorms._core.extras import require
from tensornorms.quadratic._oracle import Answer, Verdict
from tensornorms.quadratic._system import QuadraticSystem, non_negative

# These are the largest limits on time, in seconds, and on nodes that SCIP accepts.
_SCIP_MAX_SECONDS, _SCIP_MAX_NODES = 1e20, 2**63 - 1


@dataclass(frozen=True, kw_only=True)
class ScipOracle:
    """Decides a system with SCIP, or says "unknown" after `max_time` seconds or `max_nodes` nodes.

    The answers hold to SCIP's feasibility tolerance of 1e-6 only: they are not proofs.
    """

    max_time: float | None = 10.0
    max_nodes: int | None = None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is not None:
                non_negative(name, limit)

    def __call__(self, system: QuadraticSystem) -> Answer:
        scip = require("pyscipopt", extra="scip", purpose="The SCIP oracle")
        model = scip.Model()
        model.hideOutput()
        if self.max_time is not None:
            model.setParam("limits/time", min(self.max_time, _SCIP_MAX_SECONDS))
        if self.max_nodes is not None:
            model.setParam("limits/totalnodes", int(min(self.max_nodes, _SCIP_MAX_NODES)))

        w = [model.addVar(lb=low, ub=high) for low, high in zip(*system.box, strict=True)]
        equations = [(form, 0.0) for form in system.forms] + [(system.sphere, system.level)]
        for form, level in equations:
            terms = (float(form[i, j]) * w[i] * w[j] for i, j in np.argwhere(form))
            model.addCons(scip.quicksum(terms) == level)
        model.optimize()

        if model.getStatus() == "userinterrupt":  # SCIP catches Ctrl-C itself
            raise KeyboardInterrupt
        if model.getNSols():
            return Answer(Verdict.feasible, np.array([model.getVal(entry) for entry in w]))
        return Answer(Verdict.infeasible if model.getStatus() == "infeasible" else Verdict.unknown)
