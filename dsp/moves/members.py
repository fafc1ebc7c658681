"""Old names within a class or a signature: members, keyword arguments and dataclass fields."""

import copy
import functools
import inspect
import pkgutil
from typing import Any

_OLD_FIELDS: dict[type, dict[str, str]] = {}  # for each dataclass, from new name to old


class _RetiredMethod:
    """Imported on first use, and then the function itself, with its signature."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return pkgutil.resolve_name(self._place).__get__(instance, owner)


def keep_old_member(owner: Any, old: str, new: str) -> None:
    """`new` is the member's present name, or the place of a retired method."""
    if ":" in new:
        setattr(owner, old, _RetiredMethod(new))
        return
    if not inspect.isfunction(method := vars(owner).get(new)):
        alias = property(lambda it: getattr(it, new), lambda it, value: setattr(it, new, value))
        setattr(owner, old, alias)
        return
    setattr(owner, old, method)
    inherited = vars(owner).get("__init_subclass__")

    def override_both(subclass: type, /, **options: Any) -> None:
        """We call only the new name, and a program's subclass overrides only the old."""
        for defined, other in ((old, new), (new, old)):
            if defined in vars(subclass) and other not in vars(subclass):
                setattr(subclass, other, vars(subclass)[defined])
        if inherited:
            inherited.__func__(subclass, **options)

    owner.__init_subclass__ = classmethod(override_both)
    for subclass in owner.__subclasses__():  # those of its own module exist already
        override_both(subclass)


def accept_old_keyword(module: Any, path: str, old: str, new: str) -> None:
    """`path` leads from the module to a function, a method or a dataclass."""
    *parents, name = path.split(".")
    owner = functools.reduce(getattr, parents, module)
    if isinstance(kind := vars(owner)[name], type):
        owner, name = kind, "__init__"
        if new in getattr(kind, "__dataclass_fields__", ()):
            _keep_old_field(kind, old, new)
    is_class_method = isinstance(vars(owner)[name], classmethod)
    function = vars(owner)[name].__func__ if is_class_method else vars(owner)[name]

    @functools.wraps(function)
    def either(*given: Any, **named: Any) -> Any:
        if old in named:
            named[new] = named.pop(old)
        return function(*given, **named)

    signature = inspect.signature(function)
    vars(either)["__signature__"] = signature.replace(
        parameters=[
            parameter.replace(name=old) if parameter.name == new else parameter
            for parameter in signature.parameters.values()
        ]
    )
    setattr(owner, name, classmethod(either) if is_class_method else either)


def _keep_old_field(kind: Any, old: str, new: str) -> None:
    old_of_new = _OLD_FIELDS.setdefault(kind, {})
    old_of_new[new] = old
    keep_old_member(kind, old, new)

    def unpickle(it: object, state: dict[str, object]) -> None:
        new_of_old = {was: now for now, was in old_of_new.items()}
        vars(it).update({new_of_old.get(name, name): value for name, value in state.items()})

    kind.__setstate__ = unpickle


def with_old_fields(thing: Any) -> Any:
    """What an old module offers: the thing itself, unless its fields have been renamed."""
    return _stand_in(thing) if isinstance(thing, type) and thing in _OLD_FIELDS else thing


def without_old_fields(thing: Any) -> Any:
    return thing.__base__ if isinstance(thing, _StandIn) else thing


class _StandIn(type):
    """It lists the old fields. Its instances and subclasses are those of the class itself."""

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        real_bases = tuple(map(without_old_fields, bases))
        if real_bases != bases:
            return type(name, real_bases, body)
        return super().__new__(cls, name, bases, body)

    def __call__(cls, *given: Any, **named: Any) -> Any:
        return without_old_fields(cls)(*given, **named)

    def __instancecheck__(cls, it: object) -> bool:
        return isinstance(it, without_old_fields(cls))

    def __subclasscheck__(cls, kind: type) -> bool:
        return issubclass(kind, without_old_fields(cls))


@functools.cache
def _stand_in(kind: Any) -> Any:
    fields = [copy.copy(field) for field in kind.__dataclass_fields__.values()]
    for field in fields:
        field.name = _OLD_FIELDS[kind].get(field.name, field.name)
    body = {
        "__dataclass_fields__": {field.name: field for field in fields},
        "__signature__": inspect.signature(kind),
        "__module__": kind.__module__,
        "__new__": lambda _: object.__new__(kind),  # for pickle, which does not call the class
    }
    return _StandIn(kind.__name__, (kind,), body)
