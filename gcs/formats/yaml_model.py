"""Reads a YAML file into a pydantic model, or says where it is wrong."""

from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from gcs.errors import InputError
from gcs.text import printable, read_text

_MAX_FILE_BYTES = 1_000_000
_MOST_NODES = 200_000


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


_Model = TypeVar("_Model", bound=BaseModel)


def read_model(model: type[_Model], path: Path) -> _Model:
    try:
        return validated(model, yaml.load(read_text(path, _MAX_FILE_BYTES), _Loader), str(path))
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not usable YAML: {printable(str(error))}") from None


def validated(model: type[_Model], content: object, where: str) -> _Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = printable(".".join(map(str, first["loc"]))) or "top level"
        cause = "it should hold lines such as name: value" if first["type"] == "model_type" else first["msg"]
        raise InputError(f"{where}: {place}: {printable(cause.removeprefix('Value error, '))}") from None


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which PyYAML would silently keep the last, and aliases that multiply."""

    def get_single_node(self) -> Any:
        root = super().get_single_node()
        waiting, count = [root], 0
        while waiting:
            node, count = waiting.pop(), count + 1
            if count > _MOST_NODES:
                raise ValueError(f"it holds more than {_MOST_NODES:,} values")
            if isinstance(node, yaml.CollectionNode):
                waiting += (part for pair in node.value for part in pair) if node.id == "mapping" else node.value  # type: ignore[attr-defined]
        return root

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[object, object]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value!r} is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return dict(super().construct_mapping(node, deep))
