"""A user's function that is named as FILE.py:FUNCTION or MODULE:FUNCTION: loading it, and its source's checksum."""

import ast
import hashlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from sparsenet.errors import InputError, closest

_REACHING_ANYTHING = {"globals", "vars", "eval", "exec"}  # they find a function unnamed
_loaded: dict[str, tuple[bytes, ModuleType]] = {}  # by file or module, with the source that was run


def in_folder(reference: str, folder: Path) -> str:
    """The reference with its file, if it names one, found from a folder."""
    place, name = _parts(reference)
    return f"{folder / Path(place).expanduser()}:{name}" if place.endswith(".py") else reference


def load_function(reference: str) -> Callable[..., Any]:
    """Run the file or import the module, unless that was done since its last change."""
    place, name = _parts(reference)
    source = _source(place)
    if place not in _loaded or _loaded[place][0] != source:
        try:
            _loaded[place] = source, _run_file(place, source) if place.endswith(".py") else _import(place)
        except (Exception, SystemExit) as error:
            raise InputError(f"Loading {place} raised {describe(error)}. Correct it.") from error
    members = vars(_loaded[place][1])
    if not callable(members.get(name)):
        hint = closest(name, [key for key, member in members.items() if callable(member)]) or " Check its name."
        raise InputError(f"{place} has no function {name!r}.{hint}")
    return members[name]


def source_checksum(reference: str) -> str:
    """Of the function's name and its file, less the file's other functions that it does not use. Nothing is run."""
    place, name = _parts(reference)
    source = _source(place)
    lines = source.splitlines()
    for unused in reversed(_unused_functions(source, name)):
        first = unused.lineno - 1
        while first and not lines[first - 1].strip():
            first -= 1
        del lines[first : unused.end_lineno]
    return hashlib.sha256(b"\n".join([name.encode(), b"\n".join(lines).strip()])).hexdigest()


def describe(error: BaseException) -> str:
    """An error of the user's code, with the first place in that code which it passed."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if frame.filename != __file__]
    own = next((frame for frame in frames if "importlib" not in frame.filename), None)
    place = f" ({Path(own.filename).name}, line {own.lineno})" if own else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}".removesuffix(": ") + place


def _parts(reference: str) -> tuple[str, str]:
    place, _, name = reference.rpartition(":")
    if not (place and name.isidentifier()):
        raise InputError(f"{reference!r} names no function. Write FILE.py:FUNCTION or MODULE:FUNCTION.")
    return place, name


def _source(place: str) -> bytes:
    try:
        if place.endswith(".py"):
            return Path(place).expanduser().read_bytes()
        found = importlib.util.find_spec(place)
        if found is None:
            raise ModuleNotFoundError
        return Path(found.origin).read_bytes() if found.origin and found.has_location else b""
    except OSError as error:
        raise InputError(f"Cannot read the method's file {place}: {error.strerror}. Check its path.") from None
    except (ImportError, ValueError):
        raise InputError(f"No module {place} is installed. For a file, write its ending too: {place}.py.") from None


def _run_file(place: str, source: bytes) -> ModuleType:
    """From the source itself, since Python's cached bytecode can miss an edit within the same second."""
    path = Path(place).expanduser().absolute()
    module = ModuleType(f"_sparsenet_method_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # it may import its neighbours, which come last and so hide no package
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _import(place: str) -> ModuleType:
    return importlib.reload(_loaded[place][1]) if place in _loaded else importlib.import_module(place)


def _unused_functions(source: bytes, name: str) -> list[ast.FunctionDef]:
    """The plain top-level functions that neither the named one nor any other statement leads to."""
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError):
        return []
    unused = [node for node in statements if isinstance(node, ast.FunctionDef) and not node.decorator_list]
    used = [node for node in statements if node not in unused]
    mentioned = {name}
    while True:
        mentioned.update(node.id for part in used for node in ast.walk(part) if isinstance(node, ast.Name))
        used = [node for node in unused if node.name in mentioned or mentioned & _REACHING_ANYTHING]
        if not used:
            return unused
        unused = [node for node in unused if node not in used]
