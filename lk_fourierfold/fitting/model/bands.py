"""The bands or missions of the data, each of which sees the star and the planet in its own way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core.bands import mission_of
from ...core.stretch import Stretch

# The most bands. The least observed are merged, since each band costs a model in each step.
MAX_BANDS = 8
# The mission that a time format stands for, if the only band has no name.
TIME_FORMATS = {"bkjd": "kepler", "btjd": "tess"}


@dataclass(frozen=True)
class Band:
    name: str  #: The name that its stretches carry.
    label: str  #: The suffix of its own parameters, as "tess" is in "u1_tess".
    mission: str | None

    def key(self, parameter: str) -> str:
        """Return the name of a parameter in this band, such as "u1_tess"."""
        return f"{parameter}_{self.label}"


def bands_of(stretches: Sequence[Stretch], time_format: str) -> tuple[list[Stretch], list[Band]]:
    """Return the stretches, with any excess bands merged, and the bands, most observed first."""
    names = _by_size(stretches)
    if len(names) > MAX_BANDS:
        lesser = names[MAX_BANDS - 1 :]
        stretches = [replace(s, band="others") if s.band in lesser else s for s in stretches]
        names = _by_size(stretches)
    bands: list[Band] = []
    for name in names:
        words = re.findall(r"[^\W_]+", name)
        mission = mission_of(name) or (None if name or names[1:] else TIME_FORMATS.get(time_format))
        label = "_".join(words) or "unnamed"
        taken = any(label == each.label for each in bands)
        bands.append(Band(name, f"{label}_{len(bands)}" if taken else label, mission))
    return list(stretches), bands


def _by_size(stretches: Sequence[Stretch]) -> list[str]:
    """Sort the bands by days observed. Their cadences would overrate a band of short exposures."""
    days: dict[str, float] = {}
    for each in stretches:
        step = each.exposure if each.sparse else each.spacing
        days[each.band] = days.get(each.band, 0.0) + len(each.time) * max(step, 1e-3)
    return sorted(days, key=lambda name: -days[name])
