"""Text to named columns of numbers: encodings, separators and headers. It knows nothing of spheres."""
