"""What a sphere is: layers, expressions, and profiles fitted to rounding accuracy."""
