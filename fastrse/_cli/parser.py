"""The command line's arguments. Nothing here may import Numba or NumPy."""

import argparse
import re
from collections.abc import Sequence

from .._output.suffixes import SUFFIXES
from .._version import __version__

_EPILOG = (
    "exit codes: 0 success; 1 a file could not be written, or an internal error; 2 bad input; "
    "3 the result was written but is not complete; 130 interrupted"
)
_NEGATIVE_VALUE = re.compile(r"-(?!-|[lNh](=?\d+)?$).")


def _add_sphere(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the sphere")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--eps",
        metavar="EXPR",
        help='permittivity: arithmetic on r and materials, such as "13 - 12*r" or silica',
    )
    source.add_argument(
        "--layer",
        nargs="+",
        action="append",
        metavar=("RADIUS EPS", "MU"),
        help="one layer; repeat from the centre out",
    )
    source.add_argument("--profile", metavar="FILE", help="a table of radius against permittivity or index")
    source.add_argument("--sphere", metavar="FILE", help="a sphere's description, in TOML or JSON")
    group.add_argument("--mu", metavar="EXPR", help="permeability, with --eps (default 1)")
    group.add_argument("--radius", metavar="R", help="radius, with --eps (default 1)")
    group.add_argument("--background-eps", metavar="EPS", help="permittivity outside (default 1)")
    group.add_argument("--unit", help="the unit of all lengths, such as um; materials need it")
    group.add_argument(
        "--material",
        action="append",
        metavar="NAME=SOURCE",
        help="name a file or a page of the database, for use in --eps",
    )
    group.add_argument(
        "--at", type=float, metavar="WAVELENGTH", help="freeze every material at this vacuum wavelength"
    )
    group.add_argument("--gain", action="store_true", default=None, help="confirm that Im eps < 0 means gain")

    table = parser.add_argument_group("settling an ambiguous --profile")
    table.add_argument("--quantity", help="what the table holds: eps, n or dn")
    table.add_argument("--base-index", type=float, metavar="N", help="the index that dn is added to")
    table.add_argument("--columns", metavar="R,VALUE[,IMAG]", help="the columns, by name or by number from 1")
    table.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    table.add_argument("--half", help="for a scan across the diameter: mean, positive or negative")
    table.add_argument(
        "--shells", metavar="HOW", help="one row a shell, by its 'outer' radius or its 'thickness'; or 'no'"
    )
    table.add_argument("--core-eps", metavar="EPS", help="permittivity inside the first radius, or 'first'")


def _add_window(parser: argparse.ArgumentParser, kmax_required: bool) -> None:
    parser.add_argument(
        "--kmax", type=float, required=kmax_required, help="upper bound of |k|, the vacuum wavenumber"
    )
    parser.add_argument("--kmin", type=float, help="lower bound of |k| (default 0)")
    parser.add_argument("--qmin", type=float, help="least Q (default 0)")


def _add_channel(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("-l", type=int, required=required, help="angular momentum, from 1")
    parser.add_argument("--pol", type=str.upper, choices=("TE", "TM"), required=required, help="polarisation")


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=list(SUFFIXES.values()), help="default: by the suffix of --out, or table"
    )
    group.add_argument("--out", metavar="FILE", help="write here, atomically, in place of standard output")
    group.add_argument("--plot", metavar="FILE", help="also draw the result, as .png, .pdf or .svg")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fastrse",
        description="Optical resonances of spheres whose permittivity varies with radius.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"fastrse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # No abbreviations: a flag added later would break the scripts that used one.
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=_EPILOG, allow_abbrev=False
        )

    exact = command("resonances", "every mode in a window, counted, to machine precision")
    _add_channel(exact, required=False)
    _add_window(exact, kmax_required=False)
    exact.add_argument(
        "--wavelength", nargs=2, type=float, metavar=("SHORTEST", "LONGEST"),
        help="vacuum wavelengths in place of --kmax; needs --qmin or --orders, and by default takes every l "
        "and polarisation",
    )  # fmt: skip

    exact.add_argument(
        "--orders",
        nargs="+",
        type=int,
        metavar="ORDER",
        help="with --wavelength: only these radial orders, from 1",
    )

    expansion = command("solve", "the N-state resonant-state expansion, unrefined")
    _add_channel(expansion, required=True)
    expansion.add_argument("-N", type=int, required=True, help="number of basis states")
    expansion.add_argument("--method", help="the static pole's form: ML4 (default) or ML3")
    expansion.add_argument("--static", help="ML3's static set: VC (default), VSC or MVSC")
    expansion.add_argument(
        "--static-size", type=int, metavar="COUNT", help="number of ML3's static modes (default N)"
    )
    expansion.add_argument(
        "--lowest", type=int, metavar="COUNT", help="only this many lowest modes, by Arnoldi's method"
    )
    expansion.add_argument(
        "--coefficients", action="store_true", help="keep the expansion coefficients (json; mat always does)"
    )
    expansion.add_argument("--all", action="store_true", help="show untrusted eigenvalues in the table too")

    study = command("convergence", "the expansion's error against N, mode by mode")
    _add_channel(study, required=True)
    study.add_argument("-N", type=int, nargs="+", required=True, help="the basis sizes")
    _add_window(study, kmax_required=True)
    study.add_argument(
        "--forms", nargs="+", metavar="NAME", help="of ML4, ML3-VC, ML3-VSC, ML3-MVSC (default all)"
    )
    study.add_argument("--accuracy", type=float, help="relative error for which to estimate N (default 1e-8)")

    for each in (expansion, study):
        each.add_argument(
            "--basis-eps",
            type=float,
            metavar="EPS",
            help="the basis sphere's permittivity (default 4 x background)",
        )
    for each in (exact, expansion, study):
        _add_sphere(each)
        _add_output(each)

    scan = command("scan", "spectra over a range of parameters, from a study file")
    scan.add_argument("study", help="a TOML file with the sphere, the ranges and the output")
    scan.add_argument("--cores", type=int, help="how many cores to use (default all)")
    scan.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    _add_output(scan)

    lookup = command("materials", "search the refractiveindex.info database, or show a file's material")
    lookup.add_argument(
        "words", nargs="*", metavar="WORD", help="such as gold or SiO2; with none, the short names"
    )
    lookup.add_argument(
        "--at", type=float, metavar="WAVELENGTH", help="in um, for n (default 1.55, or mid-range)"
    )
    lookup.add_argument("--all", action="store_true", help="every match, and not only the first 20")
    lookup.add_argument("--format", choices=("table", "csv", "json"), default="table", help="of the list")
    lookup.add_argument("--plot", metavar="FILE", help="draw the first match, with the fit over its data")

    paper = command("paper", "compute the paper's figures and tables")
    paper.add_argument("--out", metavar="DIR", required=True, help="the folder to write them to")
    paper.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="of the list of files written"
    )

    serve = command("serve", "answer JSON requests, one a line, from standard input")
    serve.add_argument("--format", choices=("json",), help="replies are always JSON")
    serve.add_argument("--out", metavar="FILE", help="collect the replies here, in place of standard output")
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    # argparse takes "-10+1j" for a flag, unless it has a space in it.
    return _parser().parse_args([f" {each}" if _NEGATIVE_VALUE.match(each) else each for each in arguments])
