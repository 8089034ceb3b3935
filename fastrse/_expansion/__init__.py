"""The resonant-state expansion: basis, static sets, matrices and eigenvalues.

Everything here is for a basis sphere of unit radius in vacuum. A background ε_b and a radius R scale
out exactly, with ε → ε/ε_b and k → √ε_b k R.
"""
