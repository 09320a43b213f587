"""Building the parts that a config names with `_target_`, and deciding whose code may run."""

import contextlib
import copy
import functools
import hashlib
import importlib.util
import inspect
import os
import pkgutil
import re
import sys
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from meltpond.errors import ConfigError, MeltpondError, first_line

Part = dict[str, Any]  # `_target_`, a class or function by its import path, and its arguments
TARGET = "_target_"
_LIVE = "live:"
_HYDRA_KEYS = (TARGET, "_args_", "_partial_", "_recursive_", "_convert_")
_LIVE_OBJECTS: dict[str, Any] = {}
_TRUSTS_ALL = ContextVar("trusts_all", default=False)
_TRUSTED_PARTS: ContextVar[tuple[Part | None, ...]] = ContextVar("trusted_parts", default=())

# A user's module may import albumentations, which otherwise asks the network for a release.
os.environ["NO_ALBUMENTATIONS_UPDATE"] = "1"


def is_part(value: object) -> bool:
    return isinstance(value, Mapping) and TARGET in value


def targets_in(value: Any) -> list[str]:
    """Every `_target_` in a part, including those among its arguments."""
    own = [str(value[TARGET])] if is_part(value) else []
    inner = value.values() if isinstance(value, Mapping) else value
    if not isinstance(value, Mapping | list | tuple):
        return []
    return own + [target for item in inner for target in targets_in(item)]


def _numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if type(value) in (int, float, bool)}


def _code_of(function: Any) -> tuple[Any, ...]:
    """What a function does: its code, its defaults, and the numbers that it takes from outside."""
    code, outside = function.__code__, inspect.getclosurevars(function)
    taken = _numbers({**outside.globals, **outside.nonlocals})
    return code.co_code, code.co_consts, code.co_names, function.__defaults__, taken


def live_part(value: Any, target: str | None = None) -> Part:
    """A part that stands for an object in this process, such as a class in a notebook.

    Its target is a digest of the object's code and description, so a changed object is another
    part. Giving a stored `target` binds that one to the object instead.
    """
    if target is None:
        kind = value if hasattr(value, "__qualname__") else type(value)
        functions = [value, *vars(kind).values()]
        code = [_code_of(function) for function in functions if inspect.isfunction(function)]
        numbers = _numbers(getattr(value, "__dict__", {}))
        text = re.sub(r" at 0x[^>]*", "", f"{value!r} {code} {numbers}")
        target = f"{_LIVE}{kind.__name__}:{hashlib.sha256(text.encode()).hexdigest()[:10]}"
    _LIVE_OBJECTS[target] = value
    return {TARGET: target}


def import_path(value: Any) -> str | None:
    """The path by which another process can import a class or a function, if there is one."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", "")
    is_importable = (
        module != "__main__" and getattr(sys.modules.get(module or ""), name, None) is value
    )
    return f"{module}.{name}" if is_importable else None


def is_live(target: str) -> bool:
    return target.startswith(_LIVE)


def _import(target: str) -> Any:
    """Import `module.name` or `module:name`."""
    package = re.split("[.:]", target)[0]
    is_in_working_folder = Path(f"{package}.py").is_file() or Path(package).is_dir()
    if is_in_working_folder and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
        importlib.invalidate_caches()
    module, _, name = target.rpartition(".")
    if ":" not in target and importlib.util.find_spec(package) and "." in module:
        # `resolve_name` would hide why a module fails, such as a dependency that it lacks.
        with contextlib.suppress(ModuleNotFoundError):
            target = f"{module}:{name}" if importlib.util.find_spec(module) else target
    return pkgutil.resolve_name(target)


def locate(key: str, target: str) -> Any:
    """Import what a target names. Modules in the working folder are found too."""
    if is_live(target):
        if target not in _LIVE_OBJECTS:
            raise ConfigError(
                f"{key}: {target.split(':')[1]} was a Python object in another process, and "
                "cannot be imported. Pass the object again, or train with a _target_."
            )
        return _LIVE_OBJECTS[target]
    try:
        return _import(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"{key}: cannot import {target} ({first_line(error)}). Check the "
            "name, and install its package or work in the folder that holds it."
        ) from error


def parameters_of(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled classes have no signature
        return {}


def _argument(key: str, value: Any, offered: Mapping[str, Any]) -> Any:
    if is_part(value):
        return build(key, value, offered=offered)
    if isinstance(value, Mapping):
        return {name: _argument(key, item, offered) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_argument(key, item, offered) for item in value]
    return value


def build(
    key: str, part: Mapping[str, Any], *given: Any, offered: Mapping[str, Any] | None = None
) -> Any:
    """Call a part's target with its arguments. Arguments that are parts are built first.

    Args:
        key: The part's place in the config, for error messages.
        part: The `_target_` and its arguments. `_args_` and `_partial_` work as in Hydra.
        given: Positional arguments that come before the part's own.
        offered: Keyword arguments that the target gets if it names them and the part does not.

    Raises:
        ConfigError: If the target cannot be imported, or refuses its arguments.
    """
    target, offered = locate(key, part[TARGET]), offered or {}
    keywords = {name: value for name, value in part.items() if name not in _HYDRA_KEYS}
    if part.get("_recursive_", True):
        keywords = _argument(key, keywords, offered)
    positional = [*given, *_argument(key, part.get("_args_", []), offered)]
    named = list(parameters_of(target))[len(positional) :]
    keywords = {name: value for name, value in offered.items() if name in named} | keywords
    if part.get("_partial_"):
        return functools.partial(target, *positional, **keywords)
    try:
        return target(*positional, **keywords)
    except MeltpondError:
        raise
    except Exception as error:  # it is anyone's code
        raise ConfigError(
            f"{key}: {part[TARGET]} could not be built ({type(error).__name__}: "
            f"{first_line(error)}). Check its arguments."
        ) from error


class _Built:
    """Stands in for the class of an object that is already built."""

    def __init__(self, original: Any, is_copied: bool) -> None:
        self.original, self.is_copied = original, is_copied

    def __call__(self, **_: Any) -> Any:
        return copy.deepcopy(self.original) if self.is_copied else self.original


def instance_part(value: Any, target: str | None = None, is_copied: bool = True) -> Part:
    """A `live_part` that gives `value`: by default a copy each time, so folds share no state."""
    return live_part(_Built(value, is_copied), target or live_part(value)[TARGET])


def part_of(value: Any, target: str | None = None) -> Part:
    """The part for a class, a function or a built object: by its import path if it has one."""
    if not (inspect.isclass(value) or inspect.isroutine(value)):
        return instance_part(value, target)
    path = None if target else import_path(value)
    return {TARGET: path} if path else live_part(value, target)


@contextlib.contextmanager
def trusting_code(trust_code: bool = True, *parts: Part | None) -> Iterator[None]:
    """Inside this block, model folders may import any code, or at least exactly these parts."""
    everything = _TRUSTS_ALL.set(trust_code or _TRUSTS_ALL.get())
    some = _TRUSTED_PARTS.set((*_TRUSTED_PARTS.get(), *parts))
    try:
        yield
    finally:
        _TRUSTS_ALL.reset(everything)
        _TRUSTED_PARTS.reset(some)


def is_trusted(part: Part) -> bool:
    """Whether the user has allowed this part, which was read from a file, to be built."""
    is_in_this_process = len(part) == 1 and part.get(TARGET) in _LIVE_OBJECTS
    return _TRUSTS_ALL.get() or part in _TRUSTED_PARTS.get() or is_in_this_process
