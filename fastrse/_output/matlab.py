"""MATLAB files, with the variable names of the paper's own program where they apply."""

import re
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from scipy.io import savemat

from .._expansion.basis import Basis
from .._expansion.coefficients import basis_states
from .._files import PathLike, atomic_path
from .._spectrum.columns import all_columns
from .._spectrum.spectrum import Spectrum
from .._sphere.describing import describe_sphere
from .._version import __version__
from .arrays import holds_arrays, own_variables
from .document import FORMAT, VERSION, as_json, is_whole
from .studies import with_free_names

if TYPE_CHECKING:
    import xarray

# Loaded into a workspace, these names would hide MATLAB's own functions.
_RENAMED = {"error": "k_error", "format": "file_format", "sphere": "sphere_description"}
_MI_UTF16 = 17
_VALID_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)


def _write_for_octave(variables: dict[str, Any], file: BinaryIO) -> None:
    """`savemat` writes text as UTF-8 but gives its length in characters, at which Octave cuts the bytes off."""
    from scipy.io.matlab import _mio5

    class Utf16Writer(_mio5.VarWriter5):
        def write_char(self, text: np.ndarray, codec: str = "ascii") -> None:
            content = "".join(text.ravel().tolist())
            if text.size != 1 or content.isascii() or max(content) > "\uffff":
                super().write_char(text, codec)
            else:
                self.write_header((1, len(content)), _mio5.mxCHAR_CLASS)
                self.write_element(np.array([ord(each) for each in content], np.uint16), mdtype=_MI_UTF16)

    writer = _mio5.MatFile5Writer(file, unicode_strings=True, oned_as="column")
    writer.write_file_header()
    for name, value in variables.items():
        Utf16Writer(writer).write_top(value, name.encode(), False)


def write_mat(variables: dict[str, Any], path: PathLike) -> None:
    """Vectors become columns, and arrays of text become cell arrays."""
    variables = {
        name: value.astype(object) if isinstance(value, np.ndarray) and value.dtype.kind == "U" else value
        for name, value in variables.items()
    }
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        try:
            _write_for_octave(variables, file)
        except (ImportError, AttributeError, TypeError):  # SciPy has changed its private writer
            file.seek(0)
            file.truncate()
            savemat(file, variables, oned_as="column")


def spectrum_variables(spectrum: Spectrum) -> dict[str, Any]:
    sphere, settings = spectrum.sphere, spectrum.settings
    variables: dict[str, Any] = all_columns(spectrum)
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
    elif (
        settings["solver"] == "solve" and isinstance(settings["l"], int) and isinstance(settings["pol"], str)
    ):
        basis = Basis.lowest(
            settings["l"], settings["pol"], settings["basis_eps"] / sphere.background_eps.real, settings["N"]
        )
        variables["k_n"], variables["A_n"] = basis_states(basis, sphere)
    if spectrum.sources:
        variables["sources"] = np.array(spectrum.sources)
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
    """The arrays as they are. `dimensions` names the axes of k, or, without a k, of each array in a struct."""
    described = {_RENAMED.get(name, name): value for name, value in dataset.attrs.items()}
    taken = {*described, *_RENAMED, *_RENAMED.values(), "dimensions", "unit", "k_re", "k_im"}
    dataset = with_free_names(dataset, lambda name: name in taken or not _VALID_NAME.fullmatch(name))
    unfit = [name for name in dataset.data_vars if not _VALID_NAME.fullmatch(str(name))]  # a fit's unknowns
    dataset = dataset.rename({name: f"unknown_{position}" for position, name in enumerate(unfit, 1)})
    variables = {
        _RENAMED.get(str(name), str(name)): array.values for name, array in dataset.variables.items()
    }
    variables |= {
        name: values.astype(float) for name, values in variables.items() if values.dtype.kind in "iu"
    }
    if not holds_arrays(dataset):
        return variables | described | {"dimensions": np.array(dataset["k"].dims)}
    axes = {name: np.array(each.dims, object) for name, each in own_variables(dataset).items() if each.dims}
    return variables | described | {"dimensions": axes}
