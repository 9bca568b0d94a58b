"""Operations: functions that are traced once, and printed as C functions."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache, wraps
from typing import Any, TypeVar, cast

from fsw.codegen.graph import Graph, Operand, Symbol

F = TypeVar("F", bound=Callable[..., Any])

Shape = tuple[Any, ...] | None  # a class and the shapes of its parts, or None for a number

_traces: list[None] = []  # one entry for each trace under way, so that plain Python need not look for symbols


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    description: str = field(repr=False)
    within: float | None
    arguments: dict[str, list[Symbol]] = field(repr=False)
    symbols: list[Symbol] = field(repr=False)
    results: list[Operand] = field(repr=False)
    shape: Shape = field(repr=False)
    exact: bool = False  # its operands are passed one by one, as they are
    passed: tuple[int | None, ...] = ()  # for each number in `shape`, the operand that it merely hands back


@contextmanager
def tracing() -> Iterator[None]:
    _traces.append(None)
    try:
        yield
    finally:
        _traces.pop()


def is_tracing() -> bool:
    return bool(_traces)


def operation(name: str, within: float | None = None) -> Callable[[F], F]:
    """Makes a function of real numbers, vectors, matrices or quaternions a call in generated C.

    The first line of its docstring becomes the C comment. In fixed point its operands are rounded to 32 bits. If they
    usually lie `within` some bound, all calls take that range, and so share one function.
    """

    def decorate(function: F) -> F:
        @wraps(function)
        def called(*operands: Any) -> Any:
            if not _traces:
                return function(*operands)
            numbers: list[Operand] = []
            shapes = tuple(_take_apart(operand, numbers) for operand in operands)
            symbols = [number for number in numbers if type(number) is Symbol]
            if not symbols or any(map(_simplifies, numbers)):
                return function(*operands)
            body, graph = _traced(function, name, within, shapes), symbols[0].graph
            call = graph.apply("call", *numbers, detail=body)
            return _put_together(body.shape, _results(call))

        return cast(F, called)

    return decorate


def routine(name: str) -> Callable[[F], F]:
    """Makes a function that is called for each of several devices a call in generated C. It changes no bit.

    It may take and give records and tuples. Their signals are its operands, and all else in them is structure.
    """

    def decorate(function: F) -> F:
        @wraps(function)
        def called(*operands: Any) -> Any:
            given: dict[str, Symbol] = {}
            names = function.__code__.co_varnames
            forms = (
                tuple(_form(each, name, given) for each, name in zip(operands, names, strict=False))
                if _traces
                else ()
            )
            if not given:
                return function(*operands)
            body, graph = (
                _traced_routine(function, name, forms, tuple(given)),
                next(iter(given.values())).graph,
            )
            symbols = tuple(given.values())
            made = _results(graph.apply("call", *symbols, detail=body))
            return _filled(
                body.shape, (next(made) if each is None else symbols[each] for each in body.passed)
            )

        return cast(F, called)

    return decorate


def _results(call: Symbol) -> Iterator[Symbol]:
    return (call.graph.apply("result", call, detail=place) for place in range(len(call.detail.results)))


def _form(value: Any, name: str, symbols: dict[str, Symbol]) -> Any:
    """`value` without its symbols, which go into `symbols` by name."""
    if type(value) is Symbol:
        symbols[name.removeprefix("self_")] = value
        return Symbol, value.integer, value.flag
    if isinstance(value, tuple):
        return tuple, *(_form(each, f"{name}_{place}", symbols) for place, each in enumerate(value, start=1))
    if hasattr(value, "__dataclass_fields__"):
        parts = (
            (part, _form(getattr(value, part), f"{name}_{part}", symbols))
            for part in value.__dataclass_fields__
        )
        return type(value), *parts
    return None, value, type(value)


def _filled(form: Any, symbols: Iterator[Symbol]) -> Any:
    kind, *parts = form
    if kind is Symbol or kind is None:
        return next(symbols) if kind else parts[0]
    if kind is tuple:
        return tuple(_filled(part, symbols) for part in parts)
    return kind(**{name: _filled(part, symbols) for name, part in parts})


def _kinds(form: Any) -> Iterator[tuple[bool, bool]]:
    """Whether each symbol is whole, and whether it is a flag."""
    kind, *parts = form
    if kind is Symbol:
        yield parts[0], parts[1]
    elif kind is not None:
        for part in parts:
            yield from _kinds(part if kind is tuple else part[1])


@lru_cache(maxsize=256)
def _traced_routine(function: Callable[..., Any], name: str, forms: Any, names: tuple[str, ...]) -> Operation:
    graph, results = Graph(sys._getframe()), dict[str, Symbol]()
    sources = [graph.source(None, *kind) for kind in _kinds((tuple, *forms))]
    form = _form(function(*_filled((tuple, *forms), iter(sources))), "", results)
    arguments = {each: [source] for each, source in zip(names, sources, strict=True)}
    passed = tuple(each.index if each.op == "load" else None for each in results.values())
    values: list[Operand] = [each for each in results.values() if each.op != "load"]
    return Operation(
        name, _summary(function), None, arguments, graph.finish(values), values, form, True, passed
    )


def _summary(function: Callable[..., Any]) -> str:
    return (function.__doc__ or "").partition("\n")[0]


def _simplifies(number: Operand) -> bool:
    """With such an operand the operation is cheaper written out, or is no arithmetic on reals."""
    return number.integer if isinstance(number, Symbol) else type(number) is not float or number in (0, 1, -1)


def _take_apart(value: Any, numbers: list[Operand]) -> Shape:
    if not hasattr(value, "__dataclass_fields__"):
        numbers.append(float(value) if isinstance(value, float) else value)
        return None
    return type(value), *(_take_apart(getattr(value, part), numbers) for part in value.__dataclass_fields__)


def _put_together(shape: Shape, numbers: Iterator[Operand]) -> Any:
    return next(numbers) if shape is None else shape[0](*(_put_together(part, numbers) for part in shape[1:]))


@cache
def _traced(
    function: Callable[..., Any], name: str, within: float | None, shapes: tuple[Shape, ...]
) -> Operation:
    graph = Graph(sys._getframe())
    operands = [_put_together(shape, (graph.source(None) for _ in iter(int, 1))) for shape in shapes]
    arguments: dict[str, Any] = {each: [] for each in function.__code__.co_varnames[: len(shapes)]}
    for operand, numbers in zip(operands, arguments.values(), strict=True):
        _take_apart(operand, numbers)
    results: list[Operand] = []
    shape = _take_apart(function(*operands), results)
    return Operation(name, _summary(function), within, arguments, graph.finish(results), results, shape)


def outline(symbols: Sequence[Symbol], results: Sequence[Operand]) -> list[Any]:
    """What is computed, as plain data that holds no name or line."""
    places = {symbol.index: place for place, symbol in enumerate(symbols)}

    def show(operand: Operand) -> Any:
        return [places[operand.index]] if isinstance(operand, Symbol) else operand

    def detail(symbol: Symbol) -> Any:
        return outline(symbol.detail.symbols, symbol.detail.results) if symbol.op == "call" else symbol.detail

    return [*((each.op, detail(each), *map(show, each.args)) for each in symbols), *map(show, results)]
