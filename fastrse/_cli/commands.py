"""What each command does. Each returns whether its result is complete."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TextIO

import fastrse

from .._files import atomic_path, check_writable
from .._output.document import as_json
from .._output.formats import write_csv, write_file, write_text
from .._output.suffixes import BINARY_FORMATS, SUFFIXES
from .._version import __version__
from ..plots._saving import check_plot_path, save_plot
from . import lookup
from .inputs import given, read_data, scan_arguments, sphere_from_flags


def _standard_output(form: str) -> TextIO:
    """CSV is UTF-8 wherever it goes. Only text for people follows the locale."""
    if form == "csv" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    return sys.stdout


class _Destination:
    """Where a result goes. It is checked before the work starts."""

    def __init__(self, options: Namespace) -> None:
        self.path, self.plot = options.out, options.plot
        self.form = options.format or SUFFIXES.get(Path(self.path or "").suffix.lower(), "table")
        if self.form in BINARY_FORMATS and self.path is None:
            raise ValueError(f"--format {self.form} is binary, and needs --out FILE")
        if self.plot is not None:
            check_plot_path(self.plot)
        inputs = [
            Path(path).resolve()
            for name in ("profile", "sphere", "study")
            if (path := getattr(options, name, None))
        ]
        for path in (self.path, self.plot):
            if path is not None:
                check_writable(path)
                if Path(path).resolve() in inputs:
                    raise ValueError(f"{path} is this command's input too; write the result elsewhere")

    def write(self, result: Any, untrusted: bool = False) -> None:
        if self.path is None:
            write_text(result, self.form, _standard_output(self.form), untrusted)
        else:
            write_file(result, self.form, self.path, untrusted)

    def draw(self, plot_name: str, result: Any) -> None:
        if self.plot is not None:
            save_plot(lambda ax: getattr(fastrse.plots, plot_name)(result, ax=ax), self.plot)


def _resonances(options: Namespace) -> bool:
    destination = _Destination(options)
    if options.wavelength is None:
        if None in (options.l, options.pol, options.kmax):
            raise ValueError(
                "give -l, --pol and --kmax; or --wavelength SHORTEST LONGEST and --qmin or --orders"
            )
        if options.orders:
            raise ValueError("--orders goes with --wavelength")
        spectrum = fastrse.resonances(
            sphere_from_flags(options), **given(options, "l", "pol", "kmax", "kmin", "qmin")
        )
    elif given(options, "kmin", "kmax") or not given(options, "qmin", "orders"):
        raise ValueError("--wavelength needs --qmin or --orders, and takes the place of --kmin and --kmax")
    else:
        narrowed = given(options, "l", "pol", "qmin", "orders")
        spectrum = fastrse.resonances_between(
            sphere_from_flags(options), *sorted(options.wavelength), **narrowed
        )
    destination.write(spectrum)
    destination.draw("spectrum", spectrum)
    return spectrum.complete


def _solve(options: Namespace) -> bool:
    destination = _Destination(options)
    settings = given(options, "l", "pol", "N", "method", "static", "static_size", "basis_eps", "lowest")
    coefficients = options.coefficients or destination.form == "mat"
    spectrum = fastrse.solve(sphere_from_flags(options), coefficients=coefficients, **settings)
    destination.write(spectrum, untrusted=options.all)
    destination.draw("spectrum", spectrum)
    return True


def _convergence(options: Namespace) -> bool:
    destination = _Destination(options)
    settings = given(options, "l", "pol", "N", "kmax", "kmin", "qmin", "forms", "accuracy", "basis_eps")
    dataset = fastrse.convergence(sphere_from_flags(options), **settings)
    destination.write(dataset)
    destination.draw("convergence", dataset)
    return bool(dataset["complete"])


def _client(address: str | None) -> AbstractContextManager:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask: install fastrse with its extra, as in pip install ".[cluster]"'
        ) from None
    return Client(address, set_as_default=False)


def _scan(options: Namespace) -> bool:
    destination = _Destination(options)
    arguments = scan_arguments(read_data(options.study), Path(options.study).parent)
    if destination.form == "nc":
        arguments["out"] = destination.path
    with _client(options.scheduler) as client:
        dataset = fastrse.scan(**arguments, cores=options.cores, client=client)
    if destination.form != "nc":
        destination.write(dataset)
    destination.draw("branches", dataset)
    return bool((dataset["status"] == "ok").all())


def _materials(options: Namespace) -> bool:
    if options.plot is not None:
        check_plot_path(options.plot)
    names = lookup.matches(" ".join(options.words))
    rows = [lookup.summary(name, options.at) for name in names[: None if options.all else lookup.SHOWN]]
    if options.format == "json":
        print(
            as_json(
                {
                    "format": "fastrse-materials",
                    "version": 1,
                    "fastrse_version": __version__,
                    "materials": rows,
                }
            )
        )
    elif options.format == "csv":
        write_csv(lookup.KEYS, rows, {"version": 1}, _standard_output("csv"))
    else:
        print("\n".join(map(lookup.as_text, rows)))
    if len(rows) < len(names):
        print(f"fastrse: {len(names) - len(rows)} more match; add a word, or --all", file=sys.stderr)
    if options.plot is not None:
        save_plot(lambda ax: fastrse.plots.material(lookup.material_named(names[0]), ax=ax), options.plot)
    return True


def _paper(options: Namespace) -> bool:
    from .._paper.build import write_paper

    files = [str(path) for path in write_paper(options.out)]
    if options.format == "json":
        print(
            as_json({"format": "fastrse-files", "version": 1, "fastrse_version": __version__, "files": files})
        )
    elif options.format == "csv":
        write_csv(["file"], ({"file": name} for name in files), {}, _standard_output("csv"))
    else:
        print("\n".join(files))
    return True


def _serve(options: Namespace) -> bool:
    from .serve import serve

    if options.out is None:
        serve(sys.stdin.buffer, sys.stdout)
    else:
        with atomic_path(options.out) as temporary, open(temporary, "w", encoding="utf-8") as file:
            serve(sys.stdin.buffer, file)
    return True


COMMANDS: dict[str, Callable[[Namespace], bool]] = {
    "resonances": _resonances,
    "solve": _solve,
    "convergence": _convergence,
    "scan": _scan,
    "materials": _materials,
    "paper": _paper,
    "serve": _serve,
}
