"""Error against time for both solvers and four peers, on the linear profile in TM. Draws build/peers.png."""

from functools import partial
from pathlib import Path
from time import sleep

import literal
import numpy as np
import peers
from matplotlib.figure import Figure
from measuring import REPORT, report, seconds
from reference_rows import row
from threadpoolctl import threadpool_limits

from fastrse import resonances, solve, spheres
from fastrse._expansion.basis import Basis

WANTED = 1e-10
MISSED = 1e-3  # a mode with no root this close, relative to |k|, is missed
SHOOTING_SECONDS = 300
EXACT = "fastrse.resonances"


def quickest_time(job, repeats):
    """Everyone's best shot: small eigenproblems can be quicker on one thread."""
    on_all = seconds(job, repeats)
    sleep(0.2)  # BLAS threads spin for a while after a call
    with threadpool_limits(1):
        return min(on_all, seconds(job, repeats))


def contenders(l, kmax, exact):
    """For each method, its jobs from coarse to fine."""
    sizes, poles = (200, 400, 800, 1600), peers.hankel_poles(l)
    start, guesses = peers.inner_radius(12, l, kmax, 1e-11), exact * (1 + 1e-4)
    points = range(48, 100, 4) if l == 20 else range(92, 148, 4)
    return {
        EXACT: [lambda: resonances(spheres.linear(), l, "TM", kmax).k],
        "fastrse.solve": [lambda N=N: solve(spheres.linear(), l, "TM", N).k for N in sizes],
        "literal expansion": [
            partial(
                literal.eigenvalues,
                lambda r: 13 - 12 * r,
                [0, 1],
                l,
                "TM",
                Basis.lowest(l, "TM", 4.0, N).all_k,
            )
            for N in sizes
        ],
        "solve_ivp and cxroots": [
            partial(peers.shooting, 12, l, kmax, rtol, SHOOTING_SECONDS) for rtol in (1e-7, 1e-11)
        ],
        "staircase": [
            partial(peers.staircase, 12, l, kmax, guesses, *plan)
            for plan in ((128, 1), (64, 3), (64, 4), (80, 5))
        ],
        "Chebyshev collocation": [partial(peers.collocation, 12, l, start, poles, count) for count in points],
    }


def measure(job, exact):
    """Seconds, the largest relative error, the modes missed, and the relative error of the highest Q."""
    found = []
    time = seconds(lambda: found.append(job()))
    if time < 2:  # a first call may have waited for other threads
        time = min(time, seconds(job))
    if time < 0.5:
        time = quickest_time(job, 3 + int(0.3 / time))
    k = found[0][np.isfinite(found[0])]
    closest = k[np.abs(exact[:, None] - k).argmin(axis=1)]
    errors, sharpest = np.abs(closest / exact - 1), exact.imag.argmax()
    return time, errors.max(), (errors > MISSED).sum(), abs(closest[sharpest].imag / exact[sharpest].imag - 1)


def test_peers():
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for ax, l in zip(figure.subplots(1, 2, sharey=True), (20, 80), strict=True):
        reference = row("linear", l, "TM")
        methods, quickest = contenders(l, reference.data["kmax"], reference.k), {}
        for colour, (name, jobs) in enumerate(methods.items()):
            results = []
            for job in jobs:
                try:
                    results.append(measure(job, reference.k))
                except (TimeoutError, RuntimeError) as error:
                    REPORT.append(
                        f"l = {l}, {name}: no answer ({type(error).__name__}) within {SHOOTING_SECONDS} s"
                    )
                    break
            if not results:
                continue
            times, errors = np.transpose(results)[:2]
            ax.loglog(
                times,
                errors,
                "*" if name == EXACT else "o-",
                ms=13 if name == EXACT else 4,
                color=f"C{colour}",
                label=name,
            )
            best = next((n for n, error in enumerate(errors) if error <= WANTED), len(errors) - 1)
            time, error, missed, q_error = results[best]
            report(
                f"l = {l}, {name} [s]",
                time,
                note=f"error {error:.0e}, missed {missed} of {len(reference.k)}, highest Q off by {q_error:.0e}",
            )
            if error <= WANTED:
                quickest[name] = (time, jobs[best])
        ours, (_, rival) = quickest.pop(EXACT)[1], min(quickest.values(), key=lambda entry: entry[0])
        ratios = [quickest_time(rival, 9) / quickest_time(ours, 41) for _ in range(15)]
        report(
            f"l = {l}: the best peer over resonances, at {WANTED:g}",
            np.median(ratios),
            at_least=6 if l == 20 else 10,
            note=f"rounds {min(ratios):.1f} to {max(ratios):.1f}",
        )
        ax.axhline(WANTED, color="0.6", ls=":", lw=1)
        ax.set(
            xlabel="seconds", title=f"l = {l}: {len(reference.k)} modes with |k| < {reference.data['kmax']}"
        )
    figure.axes[0].set_ylabel("largest relative error of k")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/peers.png", dpi=110)
