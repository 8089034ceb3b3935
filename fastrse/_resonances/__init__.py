"""Every resonance in a window: seeded, counted, and refined on the radial equation."""
