"""The proved entanglement of the transverse-field Ising chain, across its phase transition.

The ground states come from quimb's DMRG: pip install quimb. The picture goes to the file named on
the command line, or else to ising.png.
"""

import sys

import numpy as np
import quimb.tensor as qtn
from matplotlib.figure import Figure

from tensornorms import quantum

QUBITS, BOND = 40, 8
fields = np.arange(0.6, 1.65, 0.1)

bounds = []
for field in fields:
    # H = -Σ ZZ - field·Σ X. quimb counts in spins of one half.
    hamiltonian = qtn.MPO_ham_ising(QUBITS, j=-4, bx=2 * field)
    dmrg = qtn.DMRG2(hamiltonian, bond_dims=BOND, p0=qtn.MPS_computational_state("0" * QUBITS))
    dmrg.solve(tol=1e-6)
    result = quantum.geometric_measure(dmrg.state, rtol=1e-4)
    bounds.append(np.array(result.log_measure) / QUBITS)
    print(f"field {field:.1f}: {result}")

lower, upper = np.transpose(bounds)
figure = Figure(figsize=(6.5, 3.6), layout="constrained")
axes = figure.add_subplot(xlabel="transverse field", ylabel="$-\\log_2$ overlap, a site")
axes.plot(fields, upper, "o-")
axes.axvline(1, color="grey", linestyle=":", label="critical field of the infinite chain")
axes.set_title(
    f"Entanglement of {QUBITS} qubits, each point proved to about {max(upper - lower):.0e}"
)
axes.set_ylim(bottom=0)
axes.legend(loc="lower right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ising.png", dpi=110)
