"""Study files. Their values are read as on the command line, and a YAML list is a sweep."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from mosa_core.errors import InputError
from pipeline.plan.catalog import GROUPS, Catalog
from pipeline.plan.files import config_text, located
from pipeline.plan.interpolation import referred_to, spans
from pipeline.plan.limits import MAX_CELLS, MAX_NESTING
from pipeline.plan.names import unknown
from pipeline.plan.request import StudyFile, Sweep, read_values, takes_list

_SECTIONS = ("name", "grids", "shared", "claims", "description")
_EXAMPLE = "grids:\n  - problem: lotz\n    problem.size: [8, 12]"


def has_grids(path: Path, catalog: Catalog) -> bool:
    """Tell a study file from a Hydra config. A file that is neither counts as a study file."""
    root = _Reader(path, catalog).parse()
    if not isinstance(root, MappingNode):
        return True
    heads = {str(key.value).partition(".")[0] for key, _ in root.value}
    if heads & {"grids", "shared"}:
        return True
    ours = (head for head in heads - {"name"} if catalog.knows(head) or catalog.is_branch(head))
    return not (heads & {"defaults", "hydra"} or any(ours))


def load_study(path: Path, catalog: Catalog) -> StudyFile:
    return _Reader(path, catalog).study()


class _Reader:
    """Works on YAML's nodes, which keep the text as typed and know their lines."""

    def __init__(self, path: Path, catalog: Catalog) -> None:
        self.path, self.catalog = path, catalog
        self.source = ""
        self.line = 1
        self.visited = 0

    def study(self) -> StudyFile:
        root = self.parse()
        try:
            return self._study(root)
        except InputError as error:
            raise InputError(f"{self.path}, line {self.line}: {error}") from None

    def parse(self) -> Node | None:
        try:
            self.source = config_text(self.path)
            return yaml.compose(self.source, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            hint = " (quote a value that starts with *)" if "alias" in str(error) else ""
            raise InputError(f"{self.path}, line {line}: {error.problem}{hint}") from None
        except (yaml.YAMLError, RecursionError):
            raise InputError(f"{self.path} is not YAML text in UTF-8 or UTF-16") from None

    def _study(self, root: Node | None) -> StudyFile:
        sections = {}
        for name, node in self._entries(root):
            if name not in _SECTIONS:
                raise unknown("section", name, _SECTIONS, "Settings belong in one of the `grids`.")
            sections[name] = node
        listed = sections.get("grids")
        if not isinstance(listed, SequenceNode) or not listed.value:
            raise InputError(f"`grids` must list at least one mapping, as in\n{_EXAMPLE}")
        shared = dict(self._settings(sections["shared"])) if "shared" in sections else {}
        grids = [self._grid(shared | dict(self._settings(node))) for node in listed.value]
        title = self._text(sections["name"]) if "name" in sections else ""
        claims = "claims" in sections and self._text(sections["claims"]).lower() == "true"
        return StudyFile(title or self.path.stem, grids, claims)

    def _entries(self, node: Node | None, depth: int = 0) -> Iterator[tuple[str, Node]]:
        self._visit(node, depth)
        if not isinstance(node, MappingNode):
            raise InputError(f"expected lines of `key: values`, as in\n{_EXAMPLE}")
        own = [self._text(key) for key, _ in node.value]
        seen = set()
        for name, (key, value) in zip(own, node.value, strict=True):
            self._visit(key, depth)
            if name in seen:
                raise InputError(f"{name} is given twice")
            seen.add(name)
            if name != "<<":
                yield name, value
                continue
            for base in reversed(value.value) if isinstance(value, SequenceNode) else [value]:
                yield from (each for each in self._entries(base, depth + 1) if each[0] not in own)

    def _settings(self, node: Node, prefix: str = "") -> Iterator[tuple[str, Node]]:
        for name, value in self._entries(node, prefix.count(".")):
            key = prefix + name.lstrip("+")
            if isinstance(value, MappingNode):
                yield from self._settings(value, f"{key}.")
                continue
            if not (self.catalog.knows(key) or self._is_variable(key)):
                raise self.catalog.unknown_key(key)
            if key == "study":
                raise InputError("a study cannot include another")
            yield key, value

    def _is_variable(self, key: str) -> bool:
        """Say whether a `${…}` in this file or in an option's refers to a key that is not ours."""
        options = (each for group in GROUPS for each in self.catalog.as_written(group).values())
        values = [self.source[start:end] for start, end in spans(self.source)]
        values += [value for option in options for value in option.defaults.values()]
        is_ours = self.catalog.is_branch(key.partition(".")[0])
        return not is_ours and bool(referred_to("", values, [key]))

    def _grid(self, nodes: dict[str, Node]) -> Sweep:
        chosen = {key: self._values(key, nodes[key], []) for key in GROUPS if key in nodes}
        return {
            key: self._values(key, node, chosen.get(key.partition(".")[0], []))
            for key, node in nodes.items()
        }

    def _values(self, key: str, node: Node, chosen: list[Any]) -> list[Any]:
        self._visit(node, 0)
        if not isinstance(node, SequenceNode) or (
            takes_list(key, chosen, self.catalog)
            and all(self._is_atom(each) for each in node.value)
        ):
            values = self._item(key, node, 0)
        else:
            values = [value for each in node.value for value in self._item(key, each, 1)]
        if not values:
            raise InputError(f"{key} has no values")
        return located(values, self.path.parent) if self.catalog.type_of(key).path else values

    def _item(self, key: str, node: Node, depth: int) -> list[Any]:
        self._visit(node, depth)
        if isinstance(node, SequenceNode):
            return [[value for each in node.value for value in self._item(key, each, depth + 1)]]
        text = self._text(node)
        if node.tag.endswith(":null"):
            return [None]
        if depth and self.catalog.type_of(key).text and not text.startswith("["):
            return [text]  # YAML has done the splitting, so a comma here is part of the name
        return read_values(key, text, self.catalog)

    def _text(self, node: Node) -> str:
        self._visit(node, 0)
        if not isinstance(node, ScalarNode):
            raise InputError("expected a single value")
        return str(node.value)

    @staticmethod
    def _is_atom(node: Node) -> bool:
        return isinstance(node, ScalarNode) and not node.value.startswith("[")

    def _visit(self, node: Node | None, depth: int) -> None:
        """Note the line for errors, and stop aliases that repeat without end."""
        self.line = node.start_mark.line + 1 if node is not None else 1
        self.visited += 1
        if depth > MAX_NESTING or self.visited > 40 * MAX_CELLS:
            raise InputError("the values are nested too deeply, or there are too many")
