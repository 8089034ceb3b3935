"""MATLAB files, with the variable names of the paper's own program where they apply."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.io

from .._expansion.basis import Basis
from .._expansion.coefficients import basis_states
from .._files import PathLike, atomic_path
from .._spectrum.spectrum import Spectrum
from .._sphere.description import describe_sphere
from .._version import __version__
from .document import FORMAT, MODE_KEYS, VERSION, as_json, is_whole

if TYPE_CHECKING:
    import xarray

# Loaded into a workspace, these names would hide MATLAB's own functions.
_RENAMED = {"error": "k_error", "format": "file_format", "sphere": "sphere_description"}


def write_mat(variables: dict[str, Any], path: PathLike) -> None:
    """Vectors become columns, and arrays of text become cell arrays."""
    cells = {
        name: value.astype(object)
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind == "U"
    }
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        scipy.io.savemat(file, variables | cells, oned_as="column")


def spectrum_variables(spectrum: Spectrum) -> dict[str, Any]:
    sphere, settings = spectrum.sphere, spectrum.settings
    variables = {"k": spectrum.k} | {
        key: getattr(spectrum, key) for key in MODE_KEYS if not key.startswith("k_")
    }
    variables[_RENAMED["error"]] = variables.pop("error")
    for name in ("l", "radial_order"):  # MATLAB rounds all arithmetic on an integer type
        variables[name] = variables[name].astype(float)
    if (expansion := spectrum.coefficients) is not None:
        variables |= {
            "k_n": expansion.basis_k,
            "A_n": expansion.basis_norms,
            "a_n": expansion.a,
            "b_n": expansion.b,
        }
        variables |= {"k_n_s": expansion.static_k, "A_n_s": expansion.static_norms}
    elif settings["solver"] == "solve":
        basis = Basis.lowest(
            settings["l"], settings["pol"], settings["basis_eps"] / sphere.background_eps.real, settings["N"]
        )
        variables["k_n"], variables["A_n"] = basis_states(basis, sphere)
    if settings["solver"] == "solve":
        variables["k_rse"] = spectrum.k
    return variables | {
        "complete": is_whole(spectrum),
        "unit": sphere.unit or "",
        "settings": as_json(settings),
        _RENAMED["sphere"]: as_json(describe_sphere(sphere)),
        _RENAMED["format"]: FORMAT,
        "format_version": VERSION,
        "fastrse_version": __version__,
    }


def study_variables(dataset: "xarray.Dataset") -> dict[str, Any]:
    """The arrays as they are, with `dimensions` naming the axes of k."""
    variables = {
        _RENAMED.get(str(name), str(name)): array.values for name, array in dataset.variables.items()
    }
    variables |= {
        name: values.astype(float) for name, values in variables.items() if values.dtype.kind in "iu"
    }
    described = {
        _RENAMED.get(name, name): value for name, value in dataset.attrs.items() if name not in variables
    }
    return variables | described | {"dimensions": np.array(dataset["k"].dims)}
