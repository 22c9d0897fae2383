"""The one detector of dips in cadences, and the one measurement of single transits.

`maps.py` scores a dip at every time, and each question about dips is one of the `paths.py` through
that map, or its `periods.py`. `orbits.py` measures how single orbits differ from a model.
"""
