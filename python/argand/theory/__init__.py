"""How many measurements a sparse signal needs, and what error to expect, before anything is measured.

The results are exact in the limit of a large m × n matrix with independent entries and unit columns, and a signal with
k nonzeros. They are stated in δ = m/n, ρ = k/m and ε = k/n = ρδ, over real, complex or quaternion numbers.

The argument is that of Maleki, Anitori, Yang and Baraniuk, "Asymptotic analysis of complex LASSO via complex
approximate message passing (CAMP)", IEEE Transactions on Information Theory, 2013.
"""

from argand.theory._evolution import StateEvolution, state_evolution, tau_for_lam
from argand.theory._minimax import measurements_needed, minimax_risk, noise_sensitivity
from argand.theory._transition import convergence_rate, optimal_threshold, phase_transition

__all__ = [
    "StateEvolution",
    "convergence_rate",
    "measurements_needed",
    "minimax_risk",
    "noise_sensitivity",
    "optimal_threshold",
    "phase_transition",
    "state_evolution",
    "tau_for_lam",
]
