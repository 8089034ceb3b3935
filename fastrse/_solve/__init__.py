"""`solve`: the expansion as a solver, with its checks and its errors."""
