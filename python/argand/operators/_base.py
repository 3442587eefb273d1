"""What every operator is and does, the diagonal one, and how objects of other libraries become operators."""

# Annotations are evaluated here, since `typing` would look their names up in the module that pickles name.
import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array, bytes_held, for_core, is_single, scalar_type
from argand._runtime.native import core
from argand._runtime.threads import threads_for
from argand.operators._arguments import private_copy

_STATE_VERSION = 1
_SLIGHTLY = 1e-9  # keeps a power of ten from rounding down to the next

# How to wrap an object of another library, by the attribute that gives it away. Each wrapper enters itself.
WRAPPERS: dict[str, Callable[[Any, str], "Operator"]] = {}


def is_matrix_free(value: object) -> bool:
    """Whether ``value`` is an operator or a sparse matrix, of any library. SigPy's operators have ``ishape``."""
    return hasattr(value, "matvec") or hasattr(value, "ishape") or hasattr(value, "tocsc")


class Operator:
    """The base of all operators: a linear map on flat vectors, which never changes once made.

    ``A @ B`` is an array if B is an array, and an operator if B is an operator or a sparse matrix. ``c * A``,
    ``A / c``, ``-A`` and ``A.H`` are operators, and so are ``A + B`` and ``A - B`` for an operator or any matrix B.

    This class is for type annotations and ``isinstance``, and only the built-in operators call its constructor. An
    operator of your own needs no base, only ``shape``, ``matvec`` and ``rmatvec``.

    Parameters
    ----------
    shape : tuple of int
        The numbers of rows and columns, (m, n), kept as the attribute ``shape``.
    dtype : numpy.dtype
        The type of the matrix's entries, kept as the attribute ``dtype``.
    holds_data : bool
        Whether it holds arrays of its own. If not, it works in the precision of whatever it meets.
    """

    __module__ = "argand.operators"  # the path that pickles name
    __array_ufunc__ = None  # makes NumPy leave `array @ operator` and `scalar * operator` to us

    shape: tuple[int, int]
    dtype: DType

    _input: tuple[int, ...] = ()  # its shape, unless it is flat
    _output: tuple[int, ...] = ()
    _cost = 0.0  # of a product, once one has been made
    _real_linear = False  # linear over the reals only, so the core's complex solvers must not take it as it is
    _real_input = False  # real-linear, and from real signals
    _adjustable = False  # its products only approximate it, and may be made cheaper by `_accurate_to`
    _kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Operator"]]] = {}

    def __init_subclass__(cls, kind: str = "") -> None:
        """``kind`` names the class in pickles, for good."""
        if kind:
            cls._kind = kind
            Operator._kinds[kind] = cls

    def __init__(self, shape: tuple[int, int], dtype: DType, *, holds_data: bool) -> None:
        """An operator that holds no data of its own works in the precision of whatever it meets."""
        self.shape = shape
        self.dtype = dtype
        self._holds_data = holds_data
        self._working = scalar_type(is_single(dtype), dtype.kind == "c")
        self._handles: dict[str, core.Operator] = {}

    @property
    def input_shape(self) -> tuple[int, ...]:
        """The shape of x before it is flattened."""
        return self._input or self.shape[1:]

    @property
    def output_shape(self) -> tuple[int, ...]:
        """The shape of A x before it is flattened."""
        return self._output or self.shape[:1]

    def matvec(self, x: ArrayLike) -> Array:
        """Multiply a vector by the operator.

        Parameters
        ----------
        x : array_like
            A flat vector of shape (n,).

        Returns
        -------
        numpy.ndarray
            Ax, of shape (m,).
        """
        return self._product(as_array(x, "x"), adjoint=False)

    def rmatvec(self, y: ArrayLike) -> Array:
        """Multiply a vector by the adjoint, which is the conjugate transpose.

        Parameters
        ----------
        y : array_like
            A flat vector of shape (m,).

        Returns
        -------
        numpy.ndarray
            Aᴴy, of shape (n,).
        """
        return self._product(as_array(y, "y"), adjoint=True)

    def matmat(self, X: ArrayLike) -> Array:
        """Multiply each column of a matrix by the operator.

        Parameters
        ----------
        X : array_like
            A matrix of shape (n, K).

        Returns
        -------
        numpy.ndarray
            AX, of shape (m, K).
        """
        return self._product(as_array(X, "X"), adjoint=False)

    def rmatmat(self, Y: ArrayLike) -> Array:
        """Multiply each column of a matrix by the adjoint.

        Parameters
        ----------
        Y : array_like
            A matrix of shape (m, K).

        Returns
        -------
        numpy.ndarray
            AᴴY, of shape (n, K).
        """
        return self._product(as_array(Y, "Y"), adjoint=True)

    @property
    def H(self) -> "Operator":
        """The adjoint Aᴴ, or conjugate transpose, as an operator."""
        return _make("adjoint", self)

    def __matmul__(self, other: object) -> Any:
        if type(other) is not np.ndarray and is_matrix_free(other):
            return _compose(self, other)
        return self._product(as_array(other, "the right operand of @"), adjoint=False)

    def __rmatmul__(self, other: object) -> Any:
        if is_matrix_free(other):
            return _compose(other, self)
        rows = as_array(other, "the left operand of @")
        if rows.ndim not in (1, 2) or rows.shape[-1] != self.shape[0]:
            raise ValueError(f"an array of shape {rows.shape} cannot multiply an operator of shape {self.shape}")
        return self._product(rows.conj().T, adjoint=True).conj().T

    def __mul__(self, factor: complex) -> "Operator":
        if not isinstance(factor, numbers.Complex):
            raise TypeError(f"* multiplies an operator by a number, not by {type(factor).__name__}: use @ for products")
        return _make("multiple", self, complex(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Operator":
        return self * (1 / divisor)

    def __neg__(self) -> "Operator":
        return self * -1

    def __add__(self, other: object) -> "Operator":
        return self if _is_zero(other) else _make("sum", [self, _term(other, "the right operand of +")])

    def __radd__(self, other: object) -> "Operator":
        return self if _is_zero(other) else _make("sum", [_term(other, "the left operand of +"), self])

    def __sub__(self, other: object) -> "Operator":
        return self if _is_zero(other) else _make("sum", [self, -_term(other, "the right operand of -")])

    def __rsub__(self, other: object) -> "Operator":
        return -self if _is_zero(other) else _make("sum", [_term(other, "the left operand of -"), -self])

    def __repr__(self) -> str:
        return f"<{self.shape[0]}x{self.shape[1]} {self.dtype} operator: {self._describe()}>"

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator.from_state, ({"version": _STATE_VERSION, "kind": self._kind, "arguments": self._arguments()},)

    @staticmethod
    def from_state(state: dict[str, Any]) -> "Operator":
        """Rebuild an operator from its pickled state, as ``pickle`` does when it loads one.

        Parameters
        ----------
        state : dict
            The state that was pickled, with the version of its format.

        Returns
        -------
        argand.operators.Operator
            The operator.
        """
        if state["version"] > _STATE_VERSION or state["kind"] not in Operator._kinds:
            raise ValueError(
                f"this operator was pickled by a newer argand (a {state['kind']!r} of state version "
                f"{state['version']}, where this one reads up to {_STATE_VERSION}): upgrade argand to load it"
            )
        return Operator._kinds[state["kind"]]._restore(**state["arguments"])

    @classmethod
    def _restore(cls, **arguments: Any) -> "Operator":
        return cls(**arguments)

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments that make this operator again. Pickles hold them, so their names are kept.

        By default each is the attribute of its name behind an underscore, and ``shape`` is ``_grid``.
        """
        names = inspect.signature(Operator._kinds[self._kind]).parameters
        return {name: getattr(self, "_grid" if name == "shape" else f"_{name}") for name in names}

    def _build(self, dtype: DType) -> core.Operator:
        """The core's operator in ``dtype``, which is complex if this operator is."""
        raise NotImplementedError

    def _describe(self) -> str:
        return self._kind

    def _owned(self) -> "Operator":
        """The same operator, safe from later changes to the caller's arrays."""
        return self

    def _accurate_to(self, accuracy: float) -> "Operator":
        """The same operator, with products that need be no more accurate than this. Those that remain are fixed."""
        if not self._adjustable:
            return self
        accuracy = 10.0 ** math.floor(math.log10(accuracy) + _SLIGHTLY) if accuracy > 0 else 0
        variants: dict[float, Operator] = vars(self).setdefault("_variants", {})
        if accuracy not in variants:
            variant = object.__new__(type(self))
            vars(variant).update(vars(self), _handles={}, _variants={}, _adjustable=False, _cost=0.0)
            variant._adjust(accuracy)
            variants.setdefault(accuracy, variant)
        return variants[accuracy]

    def _adjust(self, accuracy: float) -> None:
        """Makes a new copy into what `_accurate_to` returns."""

    def _has_double(self) -> bool:
        """Whether its products with vectors in double precision have more digits than single precision holds."""
        return True

    def _rows_unsampled(self) -> int:
        """How many rows it would have if it kept every sample of its grids."""
        sampling = self._sampling()
        if sampling is None or sampling._keep is None:
            return self.shape[0]
        return int(self.shape[0] // sampling.shape[0] * sampling.shape[1])

    def _sampling(self) -> Any:
        """The Fourier transform whose samples its output consists of, once or for each coil; or ``None``."""

    def _with_zero_columns(self, which: Array) -> "Operator":
        """The same operator, but for 0 in the columns where ``which`` is true."""
        return _make("composition", self, Diagonal((~which).astype(np.float32)))

    def _check_finite(self, name: str) -> None:
        """Say where the NaN or infinity is that the core came upon."""

    def _dtype_with(self, other: DType) -> DType:
        """The dtype to work in when this operator meets data of the dtype ``other``."""
        if other is self._working:
            return other
        single = is_single(other) and (not self._holds_data or is_single(self.dtype))
        return scalar_type(single, other.kind == "c" or self.dtype.kind == "c")

    def _native(self, dtype: DType) -> core.Operator:
        handle = self._handles.get(dtype.char)
        if handle is None:
            handle = self._handles.setdefault(dtype.char, self._build(dtype))
        return handle

    def _prepared(self, dtype: DType, *, real_unknowns: bool = False, kept: bool = False) -> core.Prepared:
        """What solvers take. With ``real_unknowns``, a complex ``dtype`` gives a real operator of twice the rows."""
        native = self._native(dtype)
        return core.prepare(core.real_unknowns(native) if real_unknowns else native, kept)

    def _product(self, vectors: Array, *, adjoint: bool, threads: int = 0) -> Array:
        rows, cols = self.shape[::-1] if adjoint else self.shape
        if vectors.ndim not in (1, 2) or len(vectors) != cols:
            which = "the adjoint of an operator" if adjoint else "an operator"
            hint = ": flatten it with ravel()" if vectors.size == cols and vectors.ndim > 1 else ""
            raise ValueError(f"{which} of shape {self.shape} takes {cols} entries, not shape {vectors.shape}{hint}")
        dtype = self._dtype_with(vectors.dtype)
        result = np.empty((rows, *vectors.shape[1:]), dtype, order="F")
        if result.size:
            native = self._native(dtype)
            self._cost = self._cost or core.structure(native)["cost"]
            threads = threads or threads_for(self._cost * result.size / rows)
            core.product(native, adjoint, for_core(vectors, dtype), result, threads)
        return result


# Pickle finds a function by these two names.
Operator.from_state.__module__ = Operator.__module__


class Diagonal(Operator, kind="Diagonal"):
    """Multiplication by an array, entry by entry.

    Parameters
    ----------
    d : array_like
        The diagonal, in any shape. It is copied, and flattened in C order.

    Examples
    --------
    >>> from argand.operators import Diagonal
    >>> Diagonal([1.0, 2.0, 3.0]) @ [1.0, 1.0, 2.0]
    array([1., 2., 6.])
    """

    def __init__(self, d: ArrayLike) -> None:
        self._d = private_copy(d, "d")
        self._input = self._output = self._d.shape
        super().__init__((self._d.size, self._d.size), self._d.dtype, holds_data=True)

    def _build(self, dtype: DType) -> core.Operator:
        return core.diagonal(for_core(self._d.reshape(-1), dtype))


def _make(kind: str, *arguments: object) -> Operator:
    """An operator of `_algebra`. Its classes derive from `Operator`, which therefore knows them only by their kinds."""
    constructor: Callable[..., Operator] = Operator._kinds[kind]
    return constructor(*arguments)


def _is_zero(value: object) -> bool:
    """Whether it is the number that `sum` starts from."""
    return isinstance(value, numbers.Complex) and value == 0


def _term(value: object, name: str) -> Operator:
    if isinstance(value, numbers.Number):
        raise TypeError(
            f"{name} must be an operator or a matrix, not the number {value}: "
            "for a multiple of the identity use Diagonal(np.full(n, c))"
        )
    return owned(value, name, WRAPPERS["__array__"])


def wrapped(value: object, name: str) -> Operator:
    """What `is_matrix_free`, as one of ours."""
    if isinstance(value, Operator):
        return value
    return next(WRAPPERS[mark] for mark in ("matvec", "ishape", "tocsc") if hasattr(value, mark))(value, name)


def owned(value: object, name: str, coerce: Callable[[object, str], Operator] = wrapped) -> Operator:
    """``value`` as an operator that is finite, and that later changes to the caller's arrays do not reach."""
    operator = coerce(value, name)._owned()
    if operator is not value:
        operator._check_finite(name)
    return operator


def _compose(left: object, right: object) -> Operator:
    return _make("composition", owned(left, "the left operand of @"), owned(right, "the right operand of @"))
