"""Compiled numerical kernels, and the typed blocks of memory that they work on.

A call into a kernel costs about a microsecond when its arguments are records, and allocates nothing.
That is what lets one copy of the flight code serve both a 250 Hz loop and a faster-than-life simulation.
"""

from collections.abc import Callable
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import extending
from numba.np.numpy_support import from_dtype
from numpy.typing import NDArray

Array = NDArray[np.float64]
Array3 = Annotated[Array, 3]
Array4 = Annotated[Array, 4]
Array3x3 = Annotated[Array, 3, 3]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No kernel is called from C, and the wrapper for that takes a tenth of the time to compile.
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compiles on first use and caches on disk. A division by zero gives inf or NaN, never an exception."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def kernel_beside(function: _Function) -> _Function:
    """A kernel for a worker thread: the control loop goes on while it runs."""
    return cast(_Function, numba.njit(**_OPTIONS, nogil=True)(function))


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
            _add_accessor(cls, name, is_view=plain[name].kind == "V")

    @classmethod
    def new(cls, **values: Any) -> Self:
        record = np.zeros(1, cls.layout)[0]
        for name, value in (cls.declared | values).items():
            record[name] = getattr(value, "default", value)
        return cast(Self, record)

    @cached_property
    def _address(self) -> int:
        return int(np.frombuffer(cast(Any, self), np.uint8).ctypes.data)


def _is_record(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Record)


def _field_type(hint: Any) -> Any:
    if _is_record(hint):
        return hint.layout
    if get_origin(hint) is Annotated:
        return (np.float64, get_args(hint)[1:])
    return {float: np.float64, int: np.int64, bool: np.bool_}[hint]


def _add_accessor(cls: type[Record], name: str, is_view: bool) -> None:
    """An array or a record within is a view of the same memory, and so is made only once."""

    def store(record: Record, value: Any) -> None:
        record[name] = value

    if is_view:
        view, kept_as = cached_property(itemgetter(name)), f"_view_of_{name}"
        view.__set_name__(cls, kept_as)
        setattr(cls, kept_as, view)
    setattr(cls, name, property(attrgetter(kept_as) if is_view else itemgetter(name), store))


# numba reaches a record's memory through the buffer protocol, for which numpy spells out every field on
# every call: 7 µs for a large record. The three hooks below hand over the remembered address instead.


class _AddressedRecord(numba.types.Record):
    pass


@extending.typeof_impl.register(Record)
def _type_of_record(record: Record, _: Any) -> Any:
    return _addressed(from_dtype(record.layout))


def _addressed(plain: Any) -> Any:
    if not isinstance(plain, numba.types.Record):
        return plain
    fields: Any = [(name, {"type": _addressed(f.type), "offset": f.offset}) for name, f in plain.fields.items()]
    return _AddressedRecord(fields, plain.size, plain.aligned)


extending.register_model(_AddressedRecord)(extending.models.RecordModel)


@extending.unbox(_AddressedRecord)  # type: ignore[no-untyped-call, untyped-decorator]
def _unbox_record(kind: Any, record: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(record, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), c.context.get_value_type(kind))
    c.pyapi.decref(address)
    return extending.NativeValue(pointer, is_error=c.pyapi.c_api_error())  # type: ignore[no-untyped-call]
