"""Spectra of scattering and emission, the angular pattern, and the field under a plane wave."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import one_of, real_number
from .._sphere.layers import Sphere, checked_sphere
from .._units import length_in, vacuum_wavelength
from ._axes import axes_or_new, legend_beside, outlined_radii, with_unit
from ._datasets import restored
from ._peak_names import label_peaks

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_MOST_CURVES = 5
_PIXELS = 201, 601


def _some(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_CURVES)).round().astype(int))


def scattering(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """The efficiencies against wavelength. The peaks of `fastrse.scattering_between` get the names of their modes.

    Without absorption, extinction is all there is to draw.
    """
    ds = restored(ds, "scattering()", ["Qext", "Qsca", "Qabs"], ["wavelength"]).sortby("wavelength")
    ax, names = axes_or_new(ax), {"Qext": "extinction", "Qsca": "scattering", "Qabs": "absorption"}
    is_lossy, style = ds["Qabs"].values.any(), ".-" if ds.sizes["wavelength"] < 30 else "-"
    for depth, name in enumerate(names if is_lossy else ["Qext"]):
        ax.plot(
            ds["wavelength"].values, ds[name].values, style, lw=1, label=names[name], zorder=3 - depth / 9
        )
    if "line" in ds.dims and ds.sizes["wavelength"] > 1:
        label_peaks(ax, ds)
        if len(lost := ds["line_wavelength"].values[np.isnan(ds["line_Qext"].values)]):
            ax.plot(
                lost, 0 * lost + 0.02, "k|", transform=ax.get_xaxis_transform(), label="too narrow\nto draw"
            )
    ax.set(xlabel=with_unit("wavelength", ds.attrs.get("unit")), ylabel="cross-section over πR²")
    ax.ticklabel_format(useOffset=False)
    legend_beside(ax)
    return ax


def angular_pattern(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """|S1|² and |S2|² against angle, from `fastrse.scattering` with `angles`, at up to five wavelengths."""
    ds = restored(ds, "scattering(..., angles=)", ["S1", "S2"], ["wavelength", "angle"]).sortby("angle")
    ax, chosen = axes_or_new(ax), _some(ds.sizes["wavelength"])
    for number, each in enumerate(ds.isel(wavelength=i) for i in chosen):
        at = f", λ = {each['wavelength'].item():.6g}" * (len(chosen) > 1)
        for i, (name, dashes) in enumerate((("|S1|², perpendicular", "-"), ("|S2|², parallel", "--"))):
            colour, squared = f"C{number if at else i}", np.abs(each[f"S{i + 1}"].values) ** 2
            ax.semilogy(each["angle"].values, squared, dashes, color=colour, lw=1, label=name + at)
    ax.set(xlabel="scattering angle (degrees)", ylabel="scattered intensity")
    legend_beside(ax)
    return ax


def emission(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """The powers from `fastrse.emission` against wavelength or r, whichever has more values.

    Up to five values of the other get curves.
    """
    ds = restored(ds, "emission()", ["total", "radiative"], ["wavelength", "r", "orientation"])
    along, across = sorted(("wavelength", "r"), key=lambda name: -ds.sizes[name])
    ds, ax, symbol = ds.sortby(along), axes_or_new(ax), {"wavelength": "λ", "r": "r"}[across]
    differs = not np.allclose(ds["total"], ds["radiative"], rtol=1e-6, atol=0)
    curves = [(i, j) for i in _some(ds.sizes[across]) for j in range(ds.sizes["orientation"])]
    for number, each in enumerate(ds.isel({across: i, "orientation": j}) for i, j in curves):
        label = str(each["orientation"].item()) + f", {symbol} = {each[across].item():.6g}" * (
            ds.sizes[across] > 1
        )
        style: dict[str, Any] = {"color": f"C{number}", "lw": 1.2, "marker": "." * (ds.sizes[along] < 30)}
        ax.plot(each[along].values, each["total"].values, label=label, **style)
        if differs:
            ax.plot(each[along].values, each["radiative"].values, ls="--", **style)
    if differs:
        ax.set_title("Solid: total power. Dashed: radiated power", fontsize="small")
    if 0 < 30 * ds["radiative"].min() < ds["total"].max():
        ax.set_yscale("log")
    ax.set(xlabel=with_unit(along, ds.attrs.get("unit")), ylabel="power, relative to an unbounded medium")
    ax.ticklabel_format(axis="x", useOffset=False)
    legend_beside(ax)
    return ax


def near_field(
    sphere: Sphere,
    wavelength: float | str,
    *,
    plane: str = "xz",
    extent: float | str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """|E|² over that of the incident wave, which travels along z and is polarised along x.

    `plane` is "xz", "yz" or "xy". `extent` is how far the map reaches from the centre; by default two radii.
    """
    from matplotlib.colors import PowerNorm
    from matplotlib.patches import Circle

    from .._response.scattering import scattering as scattered

    sphere, plane = checked_sphere(sphere), one_of("plane", plane, ("xz", "yz", "xy"))
    wavelength = vacuum_wavelength("wavelength", wavelength, sphere.unit)
    reach = real_number(
        "extent",
        2 * sphere.radius if extent is None else length_in("extent", extent, sphere.unit),
        positive=True,
    )
    half = int(np.clip(24 * reach / wavelength, *_PIXELS)) // 2
    axis, points = np.arange(-half, half + 1) * (reach / half), np.zeros((2 * half + 1, 2 * half + 1, 3))
    points[..., "xyz".index(plane[0])], points[..., "xyz".index(plane[1])] = axis[:, None], axis
    electric = scattered(sphere, wavelength, points=points)["E"].values.reshape(points.shape)

    ax, squared = axes_or_new(ax), (np.abs(electric) ** 2).sum(axis=2)
    image = ax.pcolormesh(axis, axis, squared, cmap="inferno", norm=PowerNorm(0.5, 0), rasterized=True)
    for radius in outlined_radii(sphere):
        ax.add_patch(Circle((0, 0), radius, fill=False, color="w", lw=0.5))
    ax.figure.colorbar(image, ax=ax, label="|E|² over the incident |E|²")
    ax.set(xlabel=with_unit(plane[1], sphere.unit), ylabel=with_unit(plane[0], sphere.unit), aspect="equal")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    ax.set_title(f"λ = {wavelength:.8g}, travelling along z, polarised along x", fontsize="small")
    return ax
