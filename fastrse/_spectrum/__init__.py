"""The result of both solvers: its modes, their fields and sensitivities, and its stored forms."""
