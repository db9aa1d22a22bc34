"""Parameters away from any link: their descriptions and their files."""

from gcs.parameters.files import read_parameters, write_parameters

__all__ = ["read_parameters", "write_parameters"]
