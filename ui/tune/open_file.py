"""A parameter file in the editor: compared with the vehicle, or changed and saved by itself."""

from collections.abc import Mapping
from pathlib import Path

from gcs.mavlink.parameter_values import FLOAT, Parameter
from gcs.parameters.description import Description
from gcs.parameters.files import ParameterFile
from gcs.parameters.values import Value
from gcs.station.parameters.table import Table


class OpenFile:
    def __init__(self, path: Path, content: ParameterFile) -> None:
        self.path, self.content, self.saved = path, content, content
        self.table = Table()
        self._fill()

    @property
    def title(self) -> str:
        return self.path.name + ("" if self.content is self.saved else " · not saved")

    def describe_by(self, descriptions: Mapping[str, Description] | None) -> None:
        if descriptions is not self.table.descriptions:
            self.table.descriptions = descriptions
            self.table.revision += 1

    def change(self, name: str, value: Value) -> None:
        self.table.description(name).check(value)
        self.content = self.content.with_value(name, value)
        self._fill()

    def _fill(self) -> None:
        self.table.parameters = {name: Parameter(name, value, FLOAT) for name, value in self.content.values().items()}
        self.table.revision += 1
