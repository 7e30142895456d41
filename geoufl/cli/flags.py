"""Settings as flags. Values stay text: the Scenario reads and checks them, as it does a file's."""

import inspect
from collections import Counter
from collections.abc import Callable, Collection
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

import typer
from typer.core import TyperCommand

from geoufl.cli.terminal import warn
from geoufl.settings.descriptions import SETTINGS, Setting

_Command = TypeVar("_Command", bound=Callable[..., None])

# A longer list of choices goes into the help text, where it does not squeeze the other columns.
_WIDEST_PLACEHOLDER = 13
# What nearly every plan needs comes first, and what few files need comes last.
_GROUPS = ("Inputs", "Money", "Question", "Supply", "Distance", "Roads", "Output", "Solving", "Reading")
# Beside the others of their group, these long flags would be cut short.
_OWN_PANELS = {
    ("Reading", "baseline_sites_"): "Reading today's sites",
    ("Reading", "supply_"): "Reading the supply",
    ("Reading", "demand_density"): "Reading a raster",
    ("Question", "service_level"): "Service levels",
}


class Command(TyperCommand):
    """Of a repeated flag that takes one value, the last counts, and that is not done in silence.

    The warning comes at once, as the run may fail. It is no part of the summary, which the saved scenario
    must be able to repeat, and which goes to readers of the map who never saw the command.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, flags = self.make_parser(ctx).parse_args(args=list(args))
        for flag, times in Counter(flags).items():
            if times > 1 and not flag.multiple and (flag.secondary_opts or not getattr(flag, "is_flag", 0)):
                last = values[flag.name or ""]
                used = (flag.opts if last else flag.secondary_opts)[0] if flag.secondary_opts else last
                warn([f"{flag.opts[0]} is given {times} times, and only the last is used: {used}."])
        return super().parse_args(ctx, args)


def with_flags(
    names: Collection[str], hidden: Collection[str] = (), without: str = ""
) -> Callable[[_Command], _Command]:
    """Give a command that ends in `**settings` a flag for each named setting; one not given is None.

    `without` is a prefix that the flags drop, and that the command's keywords keep.
    """

    def add_flags(command: _Command) -> _Command:
        @wraps(command)
        def flagged(**given: Any) -> None:
            lists = {name: given[name] for name in names if SETTINGS[name].form.is_comma_list}
            command(**given | {name: ",".join(parts) if parts else None for name, parts in lists.items()})

        *own, _ = inspect.signature(command).parameters.values()
        ordered = sorted(names, key=lambda name: _GROUPS.index(SETTINGS[name].group))
        parameters = [*own, *(_parameter(SETTINGS[name], name in hidden, without) for name in ordered)]
        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return cast(_Command, flagged)

    return add_flags


def _parameter(setting: Setting, hidden: bool, without: str) -> inspect.Parameter:
    kind: Any = list[str] if setting.form.is_repeated or setting.form.is_comma_list else str
    flag, placeholder, help = setting.flag, setting.form.placeholder, setting.help
    flag = "--" + flag[2:].removeprefix(without)
    if setting.is_switch:
        kind, flag = bool, f"{flag}/--no-{flag[2:]}"
    own = (
        title
        for (group, part), title in _OWN_PANELS.items()
        if group == setting.group and part in setting.name
    )
    panel = next(own, None)
    if setting.choices and (panel or len(placeholder) > _WIDEST_PLACEHOLDER):
        placeholder = "LIST" if "," in placeholder else "NAME"
        help += f" {'Any' if placeholder == 'LIST' else 'One'} of {', '.join(setting.choices)}."
    if setting.default:
        help += f" [dim]Default: {setting.default}.[/dim]"
    option = typer.Option(
        flag,
        metavar=placeholder,
        help=help,
        show_default=False,
        hidden=hidden,
        rich_help_panel=panel or setting.group,
    )
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
