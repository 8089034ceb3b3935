"""What a sphere is: layers, their profiles, and the files and descriptions that they come from."""
