"""The one detector of dips in cadences, and the one measurement of single transits.

`maps.py` scores a dip of the quick `shape.py` at every time, and each question about dips is one of
the `paths.py` through that map. `orbits.py` measures how single orbits differ from a model, and
`trends.py` says how much of that is real.
"""
