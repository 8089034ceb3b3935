"""Many spectra at once: parameter scans and convergence studies."""
