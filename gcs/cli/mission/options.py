"""Arguments that several mission commands take."""

from pathlib import Path
from typing import Annotated

import typer

PlanArgument = Annotated[Path, typer.Argument(help="A .plan, QGC WPL, KML, GPX, GeoJSON or CSV file.")]
TerrainOption = Annotated[Path | None, typer.Option(metavar="FOLDER", help="SRTM .hgt tiles.")]

OUTPUT_HELP = "Its ending picks the format: .plan, .waypoints, .txt, .fence, .rally, .kml, .gpx, .geojson or .csv."
