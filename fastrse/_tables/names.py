"""What the name of a column says: its role, and its unit."""

import re
import unicodedata
from typing import NamedTuple

# Written without spaces, as names are compared.
_ROLES = {
    "radius": "r rho radius radii rad radialposition radialcoordinate radialdistance rcoordinate "
    "normalisedradius normalizedradius",
    "outer radius": "outerradius outerradii outerr radiusouter rout router ro rmax rto rend externalradius "
    "outsideradius upperradius maxradius endradius outerboundary",
    "inner radius": "innerradius innerradii innerr radiusinner rin rinner rmin rfrom rstart internalradius "
    "insideradius lowerradius minradius startradius innerboundary",
    "thickness": "thickness thicknesses thick width dr deltar",
    "shell": "shell layer shellno layerno shellnumber layernumber shell# layer# shellid layerid shellindex layerindex",
    "position": "x position pos distance xposition xcoordinate coordinate",
    "eps": "eps epsr er permittivity relativepermittivity relpermittivity dielectricconstant "
    "dielectricfunction epsrxx epsrav",
    "Im eps": "eps2 epsi e2",
    "n": "n nr nxx index refractiveindex refindex refrindex indexofrefraction ri",
    "Im n": "k ni kappa extinction extinctioncoefficient extinctioncoeff extinctionindex",
    "dn": "dn deltan deltaindex indexdifference refractiveindexdifference indexchange refractiveindexchange",
    "mu": "mu mur μ μr permeability relativepermeability",
    "diameter": "d dia diam diameter",
    "spectral": "wavelength wavelengths wave wavl wavn wl wvl lambda lam frequency freq f nu ν energy e "
    "photonenergy hv hν wavenumber ev thz ghz nm um μm micron microns",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()} | dict.fromkeys(
    ("eps1", "e1"), "eps"
)
_SYMBOLS = {"ε": " eps", "δ": " delta ", "∆": " delta ", "κ": " kappa ", "ρ": " rho ", "λ": " lambda "}
_REAL = {"re", "real", "'"}
_IMAGINARY = {"im", "imag", "imaginary", "''"}
_FILLERS = {"part", "of", "the"}
_SHELL_WORDS = {"shell", "shells", "layer", "layers", "each"}

_UNIT_NAMES = {"m": "", "cm": "centi", "mm": "milli", "um": "micro", "nm": "nano", "pm": "pico"}
_UNITS = {
    **{unit: unit for unit in _UNIT_NAMES},
    **{
        prefix + word: unit
        for unit, prefix in _UNIT_NAMES.items()
        for word in ("meter", "meters", "metre", "metres")
    },
    **dict.fromkeys(("micron", "microns"), "um"),
    **dict.fromkeys(("μm", "âμm", "\\g(m)m"), "µm"),  # also as UTF-8 read amiss, and in Origin's markup
    **dict.fromkeys(("å", "angstrom", "angstroms"), "Å"),
    **dict.fromkeys(("in", "inch", "inches"), "in"),
}
_NO_UNITS = {"", "1", "-", "--", "r", "a.u.", "riu", "normalised", "normalized"}

_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*+)[)\]}]")
_CONDITION = re.compile(r"(?:@|\bat\b).*")
_COMSOL_SCOPE = re.compile(r"\b(?:comp\d|mat\d|ewfd|ewbe|emw|def|material)\.")
# A ? stays in its word: it is what a code page makes of the Δ in Δn.
_WORD = re.compile(r"'+|[^\s_\-.,:;/'()\[\]{}$\\]+")
# Names such as "eps - 1" and "n (squared)" are of something derived from the quantity.
_DERIVED = re.compile(r"^-|- ?1$|squared")
_LESS_ONE = re.compile(r"(?<![cμunm]m)(?<! \(m) ?- ?1(?=\)?$)")
_SPECTRAL_WITH_UNIT = re.compile(r"(.{1,30}?)[\s_,/]+(?:in\s)?([mk]?ev|[ptgmk]?hz|1/cm|cm\^?-1)")
_SCALE = re.compile(r"%|percent|ppm|10\s?\^|10-\d|\de[+-]?\d|[x×*/]\s?10|f/m|db|1/\w?m|m\^?-1")


class Name(NamedTuple):
    text: str
    role: str | None
    note: str  # what stands in brackets, or a unit after the name
    one_below: str | None = None  # "n" for a column of n − 1, and likewise "eps"


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip().replace("−", "-")


def speaks_of_shells(text: str) -> bool:
    return bool(_SHELL_WORDS & set(re.findall(r"[a-z]+", _folded(text))))


def length_unit(text: str) -> str | None:
    """The usual symbol of the length unit that the text names."""
    return _UNITS.get(_folded(text).strip("()[]{} "))


def unit_label(note: str) -> str | None:
    """A radius's unit from the note on its name. One that is not known, such as px, is kept as a label."""
    return length_unit(note) or (None if note in _NO_UNITS else note)


def is_unit(text: str) -> bool:
    """Whether the text is a length unit, or says that there is no unit."""
    return bool(length_unit(text)) or _folded(text).strip("()[]{} ") in _NO_UNITS


def states_scale(note: str) -> bool:
    """Whether the note says that the numbers are not plain relative values, as % or F/m does."""
    return len(note) <= 24 and "=" not in note and bool(_SCALE.search(_folded(note)))


def _role(words: list[str]) -> str | None:
    parts = {word for word in words if word in _REAL | _IMAGINARY}
    rest = [word for word in words if word not in parts | _FILLERS]
    role = "n" if parts and rest == ["m"] else _ROLE_OF.get("".join(rest))
    if role is None and 0 < len(plain := [word for word in rest if word not in _SHELL_WORDS]) < len(rest):
        role = _role(plain)  # as in "layer thickness"
    if role is None and len(rest) > 1:  # a name with its symbol, such as "refractive index n"
        named, symbol = _ROLE_OF.get("".join(rest[:-1])), _ROLE_OF.get(rest[-1])
        if (
            named == symbol
            or {named, symbol} == {"radius", "position"}
            or (named in ("outer radius", "inner radius", "thickness") and rest[-1] in ("r", "d", "t", "h"))
        ):
            role = named
    if parts and role not in ("eps", "n", "dn", "mu"):
        return None
    if parts & _IMAGINARY and role != "mu":
        return "Im eps" if role == "eps" else "Im n"
    return role


def read_name(text: str) -> Name:
    plain = _folded(text).replace("′", "'").replace("’", "'").replace('"', "''")
    plain = _COMSOL_SCOPE.sub("", _CONDITION.sub("", plain)).translate(str.maketrans(_SYMBOLS))
    plain = re.sub(r"(?:var)?epsilon", "eps", plain)
    notes = []

    def keep_or_note(bracket: re.Match[str]) -> str:
        """The brackets of Re(eps) and eps (real) hold part of the name; any others hold a note."""
        inside, before = _WORD.findall(bracket[1]), _WORD.findall(plain[: bracket.start()])
        if {*inside[:1], *before} & (_REAL | _IMAGINARY) - {"'", "''"} and not (before and _role(before)):
            return f" {bracket[1]} "
        if inside[:1] and inside[0] in _REAL | _IMAGINARY:
            return f" {inside[0]} "
        notes.append(bracket[1].strip())
        return " "

    words = _WORD.findall(_BRACKETED.sub(keep_or_note, plain) if len(plain) <= 200 else "")
    if len(words) > 1 and words[-1] in _UNITS and _role(words) is None:
        notes.append(words.pop())
        words = words[:-1] if words[-1] == "in" else words
    if _LESS_ONE.search(plain) and (whole := read_name(_LESS_ONE.sub("", plain)).role) in ("n", "eps"):
        return Name(text, None, "", whole)
    if len(rest := set(words) - _FILLERS) == 1 and rest < _IMAGINARY - {"''"}:
        return Name(text, "Im", "")  # of whichever quantity stands beside it
    role = None if _DERIVED.search(plain) else _role(words)
    if (
        role is None
        and (match := _SPECTRAL_WITH_UNIT.fullmatch(plain))
        and _role(_WORD.findall(match[1])) == "spectral"
    ):
        role, notes = "spectral", [match[2]]
    if role == "radius" and "diameter" in notes:
        role = "diameter"
    if role == "radius" and (side := next((note for note in notes if note in ("outer", "inner")), None)):
        role = f"{side} radius"
        notes.remove(side)
    return Name(text, role, notes[-1] if notes else "")
