"""Small files in each producer's format, all of one simulated star."""

import numpy as np
from astropy.io import fits

RNG = np.random.default_rng(0)
N = 40
JD = np.round(2453100 + np.sort(RNG.uniform(0, 900, N)), 5)
MAG = np.round(14 + 0.2 * np.sin(JD * 5), 3)
ERROR = np.round(RNG.uniform(0.01, 0.03, N), 3)
FLUX = np.round(10 ** (6 - 0.4 * MAG), 4)
#: The rows that each file marks as bad, in the producer's own way.
BAD = np.isin(np.arange(N), [0, 7, 20])
SECOND = np.arange(N) % 2 == 1


def rows(form, *columns):
    return "".join(
        form.format(*row) + "\n" for row in zip(*np.broadcast_arrays(*columns), strict=True)
    )


def marked(bad, good):
    return np.where(BAD, bad, good)


ZTF = (JD, JD - 2400000.503, MAG, ERROR, marked(32768, 0), np.where(SECOND, "zr", "zg"))
V_OR_G = np.where(SECOND, "g", "V")
ASAS_3 = "#     HJD      MAG_2  MAG_0   MER_2 MER_0 GRADE FRAME\n"
ASAS_3_ROWS = rows(
    "   {:.5f} {:.3f} {:.3f}    {:.3f} 0.090  {} 7530",
    JD - 2450000, np.where(np.arange(N) == 7, 29.999, MAG), MAG + 0.1, ERROR,
    np.where(BAD & (np.arange(N) != 7), "D", np.where(SECOND, "B", "A")),
).splitlines(keepends=True)  # fmt: skip
WASP = {"TMID": "sec", "TAMFLUX2": "micro Vega", "IMAGEID": "", "FLAG": "", "HJD": "day",
        "TAMMAG2": "mag", "TAMMAG2_ERR": "mag"}  # fmt: skip
MRT = """Title: A star
Authors: The survey
Table: Photometry
================================================================================
Byte-by-byte Description of file: datafile1.txt
--------------------------------------------------------------------------------
   Bytes Format Units   Label  Explanations
--------------------------------------------------------------------------------
   1- 10 F10.5  d       Time   Heliocentric Julian Date - 2450000
      12 A1     ---   l_mag    Limit flag on mag
  13- 18 F6.3   mag     mag    Apparent magnitude
  20- 24 F5.3   mag   e_mag    ? Uncertainty in mag
  26- 34 A9     ---     Tel    Telescope
--------------------------------------------------------------------------------
"""


def ipac(*lines):
    return "".join("|" + "".join(f"{cell:>19}|" for cell in line) + "\n" for line in lines)


#: Each has its file's name, its text, and whether it marks the `BAD` rows.
TEXT = {
    "ZTF": ("star.csv", "oid,hjd,mjd,mag,magerr,catflags,filtercode,ccdid,limitmag\n"
            + rows("5971101,{},{},{},{},{},{},0xa,20.5", *ZTF), True),
    "ZTF, IPAC": ("star.tbl", "\\fixlen = T\n"
                  + ipac(["hjd", "mjd", "mag", "magerr", "catflags", "filtercode"],
                         ["double", "double", "float", "float", "int", "char"],
                         ["d", "d", "mag", "mag", "", ""], ["null"] * 6)
                  + rows(" {:19.5f} {:19.5f} {:19.3f} {:19.3f} {:19} {:>19} ", *ZTF), True),
    "ASAS-SN": ("star.csv", "HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter\n"
                + rows("{},2013-10-24.5041408,ba,2.13,16.1,{}{},{},{},0.3,{}", JD, marked(">", ""),
                       MAG, marked(99.99, ERROR), FLUX, V_OR_G), True),
    "ASAS-SN, version 2": ("star.csv", "# ASAS-SN SkyPatrol ID: 1\n\n"
                           "JD,Flux,Flux Error,Mag,Mag Error,Limit,FWHM,Filter,Quality,Camera\n"
                           + rows("{},{},0.1,{},{},16.9,1.7,{},{},bb", JD, FLUX, MAG, ERROR, V_OR_G,
                                  marked("B", "G")), True),
    "ASAS-3": ("star.lc", "#ndata= 30\n#dataset= 1 ; 1 F1648\n#desig= 170001-5640.1\n" + ASAS_3
               + "".join(ASAS_3_ROWS[:30]) + "#ndata= 10\n" + ASAS_3 + "".join(ASAS_3_ROWS[30:]),
               True),
    "SuperWASP": ("star.tbl", "\\OBJNAME = '1SWASP J1'\n"
                  + ipac(WASP, ["double"] * 7, WASP.values(), ["null"] * 7)
                  + rows(" {:19.0f} {:19.4f} {:>19} {:19} {:19.5f} {:19.3f} {:19.3f} ",
                         (JD - 2453005.5) * 86400, FLUX,
                         np.where(SECOND, "142200606150350460", "146200606150350460"),
                         marked(32, 0), JD, MAG, ERROR), False),
    "OGLE": ("OGLE-LMC-CEP-0001.dat",
             rows("{:.5f} {:.3f} {:.3f}", JD - 2450000, MAG, ERROR), False),
    "MACHO": ("lc_1.3444.614.B.mjd", rows("{:.5f} {:.3f} {:.3f}", JD - 2400000.5,
                                          marked(-99, MAG), marked(9.999, ERROR)), True),
    "journal": ("datafile1.txt", MRT + rows(
        "{:10.5f} {:1}{:6.3f} {:5} {:9}", JD - 2450000, marked(">", ""), MAG,
        marked("", np.char.mod("%.3f", ERROR)), np.where(SECOND, "LCO 1m", "Swope")), True),
    "any other": ("star.csv", "hjd,note,mag,err,flag\n"
                  + rows("{},thin cloud,{},{},{}", JD, MAG, ERROR, marked(4, 0)), True),
}  # fmt: skip

SDSS = rows(
    "1.5 -0.5" + " {:.5f} {:.3f} {:.3f}" * 5,
    *(marked(-99.99, each) for each in (JD - 2400000.5, MAG + 1, ERROR)),
    *(JD - 2400000.5, MAG, ERROR) * 4,
)
MACHO_DUMP = rows(
    ";1;3444;{};{:.5f};7;West;300;1.4;{:.3f};{:.3f}" + ";0" * 13 + ";{:.3f};{:.3f}" + ";0" * 13,
    614, JD - 2400000.5, MAG - 20, ERROR, marked(-99, MAG - 19), marked(-99, ERROR),
)  # fmt: skip
BRITE = (
    "c start header ------\nc ROIxpos = 1998      / Raster X position [pixel]\n"
    + "".join(
        f"c column{k + 1} = {name} / as the pipeline has it\n"
        for k, name in enumerate(["HJD", "FLUX", "XCEN", "YCEN", "CCDT", "JD", "FLAG"])
    )
    + "c end header ------\n"
    + rows("{:.5f} {:.4f} 14.59 11.99 19.17 {:.5f} {}", JD, FLUX, JD - 0.003, marked(0, 1))
)
JULIET = rows("{:.5f} {:.4f} 0.001 {} 1.5", JD, FLUX / FLUX.mean(), np.where(SECOND, "LCO", "K2"))


def write_fits(path, columns, primary=(), header=(), image=None):
    table = fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns)))
    table.header.update(dict(header))
    hdus = fits.HDUList([fits.PrimaryHDU(), table])
    hdus[0].header.update(dict(primary))
    if image is not None:
        hdus.append(fits.ImageHDU(image))
    hdus.writeto(path)
    return path


def flags(value=1):
    return marked(value, 0).astype(np.int32)


#: Each has the arguments of `write_fits`, and whether it marks the `BAD` rows.
FITS = {
    "CHEOPS": (({"MJD_TIME": JD - 2400000.503, "BJD_TIME": JD, "FLUX": FLUX, "FLUXERR": ERROR,
                 "STATUS": flags(), "EVENT": flags(0), "ROLL_ANGLE": MAG}, {}, {"TIMESYS": "TT"}),
               True),
    "SuperWASP": (({"TMID": (JD - 2453005.5) * 86400, "FLUX2": 2 * FLUX, "TAMFLUX2": FLUX,
                    "TAMFLUX2_ERR": ERROR, "FLAG": flags(32)},), False),
    "K2SFF": (({"T": JD - 2454833, "FRAW": 2 * FLUX, "FCOR": FLUX, "ARCLENGTH": MAG,
                "MOVING": flags()}, {}, {"EXTNAME": "BESTAPER"}), True),
    "EVEREST": (({"TIME": JD - 2454833, "FLUX": FLUX,
                  "QUALITY": flags(2**23) + (2**22 + 2**24) * SECOND},
                 {"COMMENT": "EVEREST"}), True),
    "ELEANOR": (({"TIME": JD - 2457000, "RAW_FLUX": FLUX, "CORR_FLUX": FLUX, "FLUX_ERR": ERROR,
                  "QUALITY": flags(2**17) * (1 + SECOND)}, {"LITE": True, "PCORIGIN": "MAST"}),
                True),
    "TGLC": (({"time": JD - 2457000, "cal_psf_flux": FLUX, "TESS_flags": flags(0),
               "TGLC_flags": flags()}, {"ORIGIN": "UCSB/TGLC"}), True),
    "QLP": (({"TIME": JD - 2457000, "SAP_FLUX": FLUX, "KSPSAP_FLUX_ERR": ERROR,
              "QUALITY": flags(32)}, {"ORIGIN": "MIT/QLP"}), True),
    "CDIPS": (({"TMID_BJD": JD, "IRM1": FLUX, "IRQ1": np.full(N, "G")},
               {"ORIGIN": "Bouma&team|CDIPS|Princeton"}), False),
    "KEPSEISMIC": (({"TIME": JD - 2400000, "FLUX": FLUX},
                    {"ORIGIN": "CEA & SSI", "MJD-BEG": JD[0] - 2400000.5}, {}, flags() + 1), False),
}  # fmt: skip
