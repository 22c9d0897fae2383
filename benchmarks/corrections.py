"""Does raw flux, with the default corrections, give the depth of the mission's own flux?"""

import warnings

import astropy.units as u
import lightkurve as lk
import numpy as np

from benchmarks import stars
from benchmarks.digits import with_error
from benchmarks.manual import print_table
from lk_fourierfold import fourier_fold, read

#: Each planet's folder, period and epoch.
FITTED = {
    "K2-95 b": ("k2-95", 10.1344, 2457150.8786),
    "WASP-47 b": ("wasp-47", 4.1591289, 2457007.932132),
    "DS Tuc A b": ("ds-tuc", 8.138222, 2458332.308323),
    "WASP-12 b": ("wasp-12", 1.091418901, 2457607.519305),
}
CROWDED = ("wasp-12", "ds-tuc", "lp-261-75", "hip-67522", "toi-1946")


def fitted_depths(star: str, period: float, t0: float) -> list[str]:
    """The corrections of the SAP flux, its depth in ppm, and that of the PDCSAP flux."""
    folder = (stars.field_folder_of if star == "wasp-47" else stars.folder_of)(star)
    fits = []
    for column in ("sap_flux", "pdcsap_flux"):
        curves = [lk.read(str(path), flux_column=column) for path in sorted(folder.iterdir())]
        fits.append(fourier_fold(curves, period, t0).fit_transit())
    made = ", ".join(f"`{name}`" for name in fits[0].corrections)
    if "dilution" in fits[0].corrections:
        made += f", {1 - np.mean([lc.meta['CROWDSAP'] for lc in curves]):.0%}"
    return [made, *(with_error(fit.values["depth"], fit.errors["depth"], 1e6) for fit in fits)]


def print_dilution(star: str) -> None:
    """The depth is that of the middle 70% of the transit."""
    row = stars.ephemerides(star)[0]
    for label, column, dilution in (
        ("SAP flux with no correction", "sap_flux", 0),
        ("SAP flux with the header's dilution", "sap_flux", "header"),
        ("PDCSAP flux", "pdcsap_flux", "header"),
    ):
        curves = read(stars.files(star), flux_column=column)
        ephemeris = float(row["period_d"]), float(row["t0_bjd"])
        folded = fourier_fold(curves, *ephemeris, dilution=dilution).normalize()
        depth = folded.depth(0 * u.h, 0.7 * float(row["duration_h"]) * u.h)
        print(f"{row['signal']}, {label}: {depth}")


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        print_table(
            ["Planet", "Correction", "From SAP flux", "From PDCSAP flux"],
            [[name, *fitted_depths(*each)] for name, each in FITTED.items()],
        )
        for star in CROWDED:
            print_dilution(star)


if __name__ == "__main__":
    main()
