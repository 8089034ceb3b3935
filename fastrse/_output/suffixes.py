"""The output formats by file suffix. Apart from the rest, so that `--help` loads no Numba."""

SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json", ".mat": "mat", ".nc": "nc"}
BINARY_FORMATS = ("mat", "nc")
