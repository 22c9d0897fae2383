"""The values, the errors and the covariance of a fit."""

from typing import Any

import numpy as np

from ...core.arrays import Floats


class NamedArray(np.ndarray):
    """An array that also takes names as indices. What is computed from it is a plain array."""

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Floats, names: tuple[str, ...]) -> "NamedArray":
        array = np.array(values).view(cls)
        array._names = names
        return array

    @property
    def _plain(self) -> Floats:
        return np.asarray(self)

    def keys(self) -> tuple[str, ...]:
        """Return the names, so that ``dict(values)`` and ``model(phase, **values)`` work."""
        return self._names

    def __getitem__(self, key: Any) -> Any:
        def position(each: Any) -> Any:
            if isinstance(each, str) and each not in self._names:
                raise KeyError(f"No parameter is called {each!r}: choose from {self._names}.")
            return self._names.index(each) if isinstance(each, str) else each

        return self._plain[tuple(map(position, key)) if isinstance(key, tuple) else position(key)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __deepcopy__(self, memo: Any) -> "NamedArray":
        return self.of(self, self._names)

    def __repr__(self) -> str:
        return repr(self._plain)
