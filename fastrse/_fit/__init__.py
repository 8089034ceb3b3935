"""From measured peaks back to the sphere."""
