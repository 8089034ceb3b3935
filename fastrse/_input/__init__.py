"""Profile files and descriptions, to a Sphere."""
