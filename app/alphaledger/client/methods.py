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
Kind = TypeVar("Kind", bound=type)
Route = Callable[..., ServiceCall[Any]]
Method = TypeVar("Method", bound=Route)


class _Marked:
    def __init__(self, route: Route, arrives: str) -> None:
        self.route, self.arrives = route, arrives


class _OneAnswer(_Marked, Generic[P, T]):
    if TYPE_CHECKING:

        @overload
        def __get__(self, client: "Client", kind: Any) -> Callable[P, T]: ...
        @overload
        def __get__(
            self, client: "AsyncClient", kind: Any
        ) -> Callable[P, Coroutine[Any, Any, T]]: ...
        @overload
        def __get__(self, client: None, kind: Any) -> Callable[..., Any]: ...
        def __get__(self, client: Any, kind: Any) -> Any: ...


class _Items(_Marked, Generic[P, T]):
    if TYPE_CHECKING:

        @overload
        def __get__(self, client: "Client", kind: Any) -> Callable[P, Iterator[T]]: ...
        @overload
        def __get__(self, client: "AsyncClient", kind: Any) -> Callable[P, AsyncIterator[T]]: ...
        @overload
        def __get__(self, client: None, kind: Any) -> Callable[..., Any]: ...
        def __get__(self, client: Any, kind: Any) -> Any: ...


def answered(route: Callable[Concatenate[Any, P], ServiceCall[T]]) -> _OneAnswer[P, T]:
    """The method returns the call's answer."""
    return _OneAnswer(route, "answered")


def paged(route: Callable[Concatenate[Any, P], ServiceCall[Page[T]]]) -> _Items[P, T]:
    """The method iterates over the items of every page."""
    return _Items(route, "paged")


def downloaded(route: Callable[Concatenate[Any, P], ServiceCall[str]]) -> _Items[P, str]:
    """The method iterates over the answer's lines as they arrive."""
    return _Items(route, "downloaded")


def documents_fields(options: Iterable[Option]) -> Callable[[Method], Method]:
    """Name some of a route's `**fields` in its signature and its docstring, for `help`."""

    def declare(route: Method) -> Method:
        signature = inspect.signature(route)
        *named, rest = signature.parameters.values()
        added = [option for option in options if option.name not in signature.parameters]
        named += (inspect.Parameter(o.name, rest.KEYWORD_ONLY, default=None) for o in added)
        route.__signature__ = signature.replace(parameters=[*named, rest])  # type: ignore[attr-defined]
        lines = (
            textwrap.fill(
                _described(o),
                92,
                break_on_hyphens=False,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for o in added
        )
        last = f"    {rest.name}:"
        route.__doc__ = inspect.cleandoc(route.__doc__ or "").replace(
            last, "\n".join([*lines, last])
        )
        return route

    return declare


def _described(option: Option) -> str:
    return f"{option.name}: {option.meaning}" + f" It is {option.allowed}." * bool(option.choices)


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
