"""Which layer of a GIS file, or which file of an archive, holds the demand or the sites."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Self

from geoufl.errors import InputError
from geoufl.inputs.gis import GIS_FORMATS
from geoufl.inputs.gis.request import Layers, Request
from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.quoting import listed, quoted, suggestion
from geoufl.storage.file_parts import RASTER_SUFFIXES


class OpenChoiceError(InputError):
    """No layer or sheet was named, and several could be meant."""

    layers: Sequence[str] = ()

    def among(self, layers: Sequence[str]) -> Self:
        self.layers = layers
        return self


def request_for(options: ReadOptions) -> Request:
    return Request(
        lambda origin, layers: _choose_layer(origin, layers, options),
        layer=options.layer,
        layer_flag=options.flag("layer"),
        encoding=options.encoding,
        encoding_flag=None if options.is_lookup or options.role == "area" else options.flag("encoding"),
        id=options.id,
    )


def _choose_layer(origin: str, layers: Layers, options: ReadOptions) -> str:
    names = list(layers)
    if not names:
        raise InputError(
            f"{origin}: there is no layer of shapes or rows in it. Check that it is the right file."
        )
    cure = f"Choose with {options.flag('layer')} from: {listed(names)}."
    if options.layer is None:
        fitting = [name for name in names if layers[name] is not None] or names
        if len(fitting) == 1:
            return fitting[0]
        raise OpenChoiceError(f"{origin}: there are {len(fitting)} layers. {cure}").among(fitting)
    for name in sorted(names, key=lambda name: name != options.layer):
        if name.casefold() == options.layer.casefold():
            return name
    raise InputError(
        f"{origin}: there is no layer {quoted(options.layer)}.{suggestion(options.layer, names)} {cure}"
    )


def choose_member(origin: str, members: list[str], options: ReadOptions) -> str:
    """The file that `layer` names, else the only GIS file, else the only file."""
    named = [member for member in members if options.layer and layer_within(member, options) != options.layer]
    with_shapes = [
        member for member in members if PurePosixPath(member).suffix.lower() in (*GIS_FORMATS, ".kmz")
    ]
    main = [member for member in members if member == "doc.kml"]
    tables = [member for member in members if PurePosixPath(member).suffix.lower() not in RASTER_SUFFIXES]
    fitting = named or main or with_shapes or tables or members
    if len(fitting) == 1:
        return fitting[0]
    cause = f"there are {len(fitting)} layers."
    if options.layer is not None and not named:
        cause = f"there is no layer {quoted(options.layer)}.{suggestion(options.layer, members)}"
    raise InputError(f"{origin}: {cause} Choose with {options.flag('layer')} from: {listed(members)}.")


def layer_within(member: str, options: ReadOptions) -> str | None:
    """What is left of `layer` after the file's name: "towns" of "all.gpkg/towns"."""
    path, layer = PurePosixPath(member), options.layer
    if layer is None or not member:
        return layer
    for name in (member, path.name):
        if layer.casefold().startswith(f"{name.casefold()}/"):
            return layer[len(name) + 1 :]
    spellings = [member, path.name]
    # A geodatabase is often named after one of its layers.
    if "layer" not in GIS_FORMATS.get(path.suffix.lower(), (None, ()))[1]:
        spellings += [path.stem, str(path.with_suffix(""))]
    return None if layer.casefold() in map(str.casefold, spellings) else layer
