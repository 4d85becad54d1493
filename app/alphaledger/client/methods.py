"""How a route, written once, becomes a method of the blocking client and of the asynchronous one.

A route is a method that returns a `ServiceCall`. Its decorator says how the answer arrives, and
tells type checkers what the method returns on each client.
"""

import functools
import inspect
import textwrap
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar, overload

from alphaledger.client.calls import ServiceCall
from alphaledger.contract import Page
from alphaledger.core.options import Option

if TYPE_CHECKING:
    from alphaledger.client import AsyncClient, Client

P = ParamSpec("P")
T = TypeVar("T")
Blocking = TypeVar("Blocking")
Awaited = TypeVar("Awaited")
Kind = TypeVar("Kind", bound=type)
Route = Callable[..., ServiceCall[Any]]
Method = TypeVar("Method", bound=Route)


class _Marked(Generic[P, Blocking, Awaited]):
    """A route, with what its method returns on `Client` and on `AsyncClient`."""

    def __init__(self, route: Route, arrives: str) -> None:
        self.route, self.arrives = route, arrives

    if TYPE_CHECKING:

        @overload
        def __get__(self, client: "Client", kind: Any) -> Callable[P, Blocking]: ...
        @overload
        def __get__(self, client: "AsyncClient", kind: Any) -> Callable[P, Awaited]: ...
        @overload
        def __get__(self, client: None, kind: Any) -> Callable[..., Any]: ...
        def __get__(self, client: Any, kind: Any) -> Any: ...


_RouteTo = Callable[Concatenate[Any, P], ServiceCall[T]]


def answered(route: _RouteTo[P, T]) -> _Marked[P, T, Coroutine[Any, Any, T]]:
    """The method returns the call's answer."""
    return _Marked(route, "answered")


def paged(route: _RouteTo[P, Page[T]]) -> _Marked[P, Iterator[T], AsyncIterator[T]]:
    """The method iterates over the items of every page."""
    return _Marked(route, "paged")


def downloaded(route: _RouteTo[P, str]) -> _Marked[P, Iterator[str], AsyncIterator[str]]:
    """The method iterates over the answer's lines as they arrive."""
    return _Marked(route, "downloaded")


def documents_fields(options: Iterable[Option]) -> Callable[[Method], Method]:
    """Name some of a route's `**fields` in its signature and its docstring, for `help`."""

    def declare(route: Method) -> Method:
        signature = inspect.signature(route)
        *named, rest = signature.parameters.values()
        added = [option for option in options if option.name not in signature.parameters]
        named += (inspect.Parameter(o.name, rest.KEYWORD_ONLY, default=None) for o in added)
        route.__signature__ = signature.replace(parameters=[*named, rest])  # type: ignore[attr-defined]
        last = f"    {rest.name}:"
        lines = "\n".join([*map(_described, added), last])
        route.__doc__ = inspect.cleandoc(route.__doc__ or "").replace(last, lines)
        return route

    return declare


def _described(option: Option) -> str:
    allowed = f" It is {option.allowed}." if option.choices else ""
    entry = f"    {option.name}: {option.meaning}{allowed}"
    return textwrap.fill(entry, 92, break_on_hyphens=False, subsequent_indent=" " * 8)


def with_methods(**makers: Callable[[Route], Callable[..., Any]]) -> Callable[[Kind], Kind]:
    """Turn the routes that a client inherits into plain functions, as `help` and mocks expect."""

    def install(kind: Kind) -> Kind:
        for name, marked in inspect.getmembers(kind, lambda member: isinstance(member, _Marked)):
            method: Any = makers[marked.arrives](marked.route)
            functools.update_wrapper(method, marked.route, assigned=("__name__", "__doc__"))
            signature = inspect.signature(marked.route)
            method.__signature__ = signature.replace(return_annotation=signature.empty)
            setattr(kind, name, method)
        return kind

    return install
