"""What a sphere does to light of a real wavelength: scattering, absorption and emission."""
