"""Our own objects as the name of a kind and a list of parts, so that any class may move."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..measure.fold import Fold
from .schema import from_tables, to_tables


@dataclass(frozen=True)
class Kind:
    """How one class is saved. A later release may add a part at the end, with a default."""

    of: type
    #: The attributes that are saved, with blanks between them; or a function that gives the parts.
    saved: str | Callable[[Any], list[Any]]
    maker: Callable[..., Any] | None = None  #: What takes the parts, if the class itself does not.

    def parts(self, value: object) -> list[Any]:
        if callable(self.saved):
            return self.saved(value)
        return [getattr(value, name) for name in self.saved.split()]

    def made(self, *parts: Any) -> Any:
        return (self.maker or self.of)(*parts)


#: The kinds that a file may hold, by name.
Kinds = Mapping[str, Kind]

FOLD = Kind(Fold, lambda fold: [to_tables(fold), fold.unit, fold.t0], from_tables)
