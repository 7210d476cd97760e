"""Parameters from the command line and from YAML, each read as the type of its default.

YAML's own guesses are not used: they make text of `1e-3`, False of `no` and 8 of `010`.
"""

import json
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from scakit.errors import InputError, brief

MAX_FILE_BYTES = 1_000_000
MAX_VALUES = 100_000  # in one parameter, with YAML's aliases expanded
MAX_DEPTH = 20

_NOTHING = ("", "~", "null", "none")
_TRUTH = {"true": True, "false": False}
_SWITCH = _TRUTH | {"yes": True, "no": False, "on": True, "off": False, "1": True, "0": False}


class Quoted(str):
    """Text that stood in quotes, and so stays text where the default names no type."""


@dataclass(frozen=True)
class Given:
    """A value as it was written, and the place to name in a message."""

    written: Any  # text, or lists and dicts of text
    place: str = ""

    def typed(self, name: str, default: Any) -> Any:
        """The value as the type of `default`. A default of None takes any type."""
        try:
            return _typed(self.written, default)
        except InputError as error:
            raise InputError(
                f"{self.place}Parameter {name} takes {error}, not {brief(self.written)}."
            ) from None


def spelled(value: Any, default: Any) -> str:
    """The text after `-p NAME` that gives `value` again."""
    if isinstance(value, str) and (default is not None or _typed(value, None) == value):
        return value
    return json.dumps(value, ensure_ascii=False)


def read_sets(path: Path, declared: Collection[str]) -> dict[str, dict[str, Given]]:
    """The parameter sets of a YAML file by label. A file of one plain set gives it the label ""."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes for a parameter file.")
        return _sets(yaml.compose(content, yaml.SafeLoader), path, declared)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{path}, line {error.problem_mark.line + 1}: {cause}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not YAML text in UTF-8.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None


def _sets(root: yaml.Node | None, path: Path, declared: Collection[str]) -> dict[str, dict[str, Given]]:
    if root is None or not root.value:
        raise InputError(f"{path} holds no parameters.")
    if isinstance(root, yaml.SequenceNode):
        nodes = {str(count): node for count, node in enumerate(root.value, 1)}
    else:
        nodes = _entries(root)
        labelled = all(isinstance(node, yaml.MappingNode) for node in nodes.values())
        if not labelled or any(label in declared for label in nodes):
            nodes = {"": root}
        elif bad := [label for label in nodes if not re.fullmatch(r"\w[\w.+=-]{0,79}", label)]:
            cause = (
                f"the label {brief(bad[0])} goes into file names, so use up to 80 letters, digits and _.+=-"
            )
            raise _refusal(nodes[bad[0]], f"{cause} only")
    return {
        label: {
            name: Given(_written(node), f"{path}, line {node.start_mark.line + 1}: ")
            for name, node in _entries(mapping).items()
        }
        for label, mapping in nodes.items()
    }


def _refusal(node: yaml.Node, cause: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=node.start_mark)


def _entries(mapping: yaml.Node) -> dict[str, yaml.Node]:
    """A mapping's values by name, with `<<: *other` merged in. YAML alone would drop a repeated name."""
    if not isinstance(mapping, yaml.MappingNode):
        raise _refusal(mapping, "expected parameters as `name: value`")
    merged, own = {}, {}
    for key, node in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal(key, "expected a name before the colon")
        if key.value in own:
            raise _refusal(key, f"{brief(key.value)} is given twice")
        own[key.value] = node
    if "<<" in own:
        merged = _entries(own.pop("<<"))
    return merged | own


def _written(root: yaml.Node) -> Any:
    """A node as text in lists and dicts."""
    count = 0

    def unfold(node: yaml.Node, depth: int) -> Any:
        nonlocal count
        count += 1
        if count > MAX_VALUES or depth > MAX_DEPTH:
            raise _refusal(root, f"a parameter may hold {MAX_VALUES:,} values, nested {MAX_DEPTH} deep")
        if isinstance(node, yaml.ScalarNode):
            return Quoted(node.value) if node.style else node.value
        if isinstance(node, yaml.SequenceNode):
            return [unfold(item, depth + 1) for item in node.value]
        return {name: unfold(item, depth + 1) for name, item in _entries(node).items()}

    return unfold(root, 0)


def _typed(written: Any, default: Any) -> Any:
    """Raises an InputError that holds only what was expected."""
    if isinstance(default, str):
        if isinstance(written, str):
            return str(written)
        raise InputError("text")
    if isinstance(written, str) and not isinstance(written, Quoted):
        written = _opened(written.strip(), as_list=isinstance(default, list | tuple))
    if isinstance(default, bool):
        if isinstance(written, str) and written.lower() in _SWITCH:
            return _SWITCH[written.lower()]
        raise InputError("true or false")
    if default is None or (isinstance(written, str) and written.lower() in _NOTHING):
        return _guess(written)
    if isinstance(default, int | float):
        return _number_like(written, default)
    if isinstance(default, list | tuple):
        return _list_like(written, default)
    if isinstance(default, dict) and not isinstance(written, dict):
        raise InputError("a mapping such as {name: value}")
    return _guess(written)


def _opened(text: str, as_list: bool) -> Any:
    """The list or mapping that `text` spells, or else `text` itself."""
    if as_list and text.startswith("(") and text.endswith(")"):
        text = f"[{text[1:-1]}]"
    if _is_file(text) or text.lower() in _NOTHING:
        return text
    if text.startswith(("[", "{", '"')) or (as_list and "," in text):
        try:
            return _written(
                yaml.compose(text if text[0] in "[{" or not as_list else f"[{text}]", yaml.SafeLoader)
            )
        except (yaml.YAMLError, RecursionError):
            raise InputError("a value whose brackets and quotes are closed") from None
    return text


def _number_like(written: Any, default: float) -> Any:
    number = _number(written) if isinstance(written, str) else None
    if number is None:
        if isinstance(written, str) and _is_file(written):
            return str(written)  # as in `robots`: how many, or a file of them
        raise InputError("a number")
    if isinstance(default, int) and isinstance(number, float) and number.is_integer():
        return int(number)
    return float(number) if isinstance(default, float) else number


def _list_like(written: Any, default: list[Any] | tuple[Any, ...]) -> list[Any]:
    if isinstance(written, dict):
        raise InputError("a list")
    kinds = {type(item) for item in default}
    like = None  # a value whose type each item must have
    if len(kinds) == 1:
        like = default[0]
    elif kinds == {int, float}:
        like = 0.0
    items = written if isinstance(written, list) else [written]
    try:
        # Among names, a mapping is a name with its settings.
        return [
            _guess(i) if isinstance(i, dict) and isinstance(like, str) else _typed(i, like) for i in items
        ]
    except InputError as error:
        raise InputError(f"a list in which each item is {error}") from None


def _guess(written: Any) -> Any:
    if isinstance(written, list):
        return [_guess(item) for item in written]
    if isinstance(written, dict):
        return {name: _guess(item) for name, item in written.items()}
    if isinstance(written, Quoted):
        return str(written)
    if written.lower() in _NOTHING:
        return None
    number = _number(written)
    return _TRUTH.get(written.lower(), written) if number is None else number


def _number(text: str) -> float | None:
    text = re.sub(r"^([+-]?)\.inf$", r"\1inf", text.lower())  # YAML's spelling
    if len(text) > 300 or text.lstrip("+-") == "nan":
        return None
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return None


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))
