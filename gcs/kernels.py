"""Compiled numerical kernels, and the typed blocks of memory that they work on.

A call into a kernel costs about a microsecond when its arguments are records, and allocates nothing.
That is what lets one copy of the flight code serve both a 250 Hz loop and a faster-than-life simulation.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Array3 = Annotated[Array, 3]
Array4 = Annotated[Array, 4]
Array3x3 = Annotated[Array, 3, 3]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles on first use and caches on disk. A division by zero gives inf or NaN, never an exception."""
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


if TYPE_CHECKING:  # numpy's stubs forbid subclassing void, which numpy itself does for its own records

    class _Struct:
        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...

else:
    _Struct = np.void


class Record(_Struct):
    """A struct that Python and kernels both read and write in place.

    Annotate fields as `float`, `int`, `bool`, `Annotated[Array, *shape]` or another record, and create one
    with `new()`. Fields start at zero, or at the value given in the class body.
    """

    layout: ClassVar[np.dtype[np.void]]
    declared: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        fields = {name: hint for name, hint in hints.items() if get_origin(hint) is not ClassVar}
        cls.declared = {name: vars(cls)[name] for name in fields if name in vars(cls)}
        cls.declared |= {name: hint.new() for name, hint in fields.items() if _is_record(hint)}
        plain = np.dtype([(name, _field_type(hint)) for name, hint in fields.items()], align=True)
        cls.layout = np.dtype(cast(Any, (cls, plain)))
        for name in fields:
            setattr(cls, name, _accessor(name))

    @classmethod
    def new(cls, **values: Any) -> Self:
        record = np.zeros(1, cls.layout)[0]
        for name, value in (cls.declared | values).items():
            record[name] = getattr(value, "default", value)
        return cast(Self, record)


def _is_record(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Record)


def _field_type(hint: Any) -> Any:
    if _is_record(hint):
        return hint.layout
    if get_origin(hint) is Annotated:
        return (np.float64, get_args(hint)[1:])
    return {float: np.float64, int: np.int64, bool: np.bool_}[hint]


def _accessor(name: str) -> property:
    def store(record: Record, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), store)
