"""Tables of radius against a material: from bytes to lines, cells, columns, numbers and layers."""
