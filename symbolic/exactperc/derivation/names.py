"""The names that derivations use. The writers relate them, and the checker gives them values."""

import sympy


def _indexed(name: str) -> sympy.FunctionClass:
    """One argument goes into the subscript for each letter after the "_"."""
    return sympy.Function(name, indexed=True)


# A γ(k,c) model, and percolation on it.
gamma = sympy.Function("gamma")
P_k, f_k, c_k, g_k, h_c = map(_indexed, ("P_k", "f_k", "c_k", "g_k", "h_c"))
C, w, s_k, sigma = map(_indexed, ("C_c", "w_c", "s_k", "sigma_c"))
q_bar, Q = (sympy.Function(name, indexed=True, varies=True) for name in ("qbar_c", "Q_c"))
q_bar_slope, Q_slope = map(_indexed, ("qbar'_c", "Q'_c"))
G, G_slope = sympy.Function("G"), sympy.Function("G'")
SLOPE = G_slope(0)
S, z_e = sympy.symbols("S z_e", bound=True)

# A motif model.
g, growth, leading = map(sympy.Function, ("g", "lambda", "lambda_max"))
psi, G_t, v_t, g_t, members, places, mu = map(
    _indexed, ("psi_t", "G_t", "v_t", "g_t", "c_t", "n_t", "mu_t")
)
J, g_tr, psi_tr = map(_indexed, ("J_tr", "g_tr", "psi_tr"))
t, r, u, T, v, JACOBIAN = sympy.symbols("t r u T v J", bound=True)

# The other processes.
F, L, a, K = sympy.Function("F"), sympy.Function("L"), sympy.Function("a"), _indexed("K_c")
K_slope, u_c, A, R = map(_indexed, ("K'_c", "u_c", "A_c", "R_c"))
e, theta, rho, R_star, q_star = sympy.symbols("e theta rho R_star q_star", bound=True)
rate_out, rate_in, transmitted, chance = sympy.symbols("lambda beta tau Pi", bound=True)
