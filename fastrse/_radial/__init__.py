"""Direct integration of the radial equation: the exact answer that both solvers lean on."""
