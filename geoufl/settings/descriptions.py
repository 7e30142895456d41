"""Describe each setting for the flags, the help, the docs and scenario files."""

from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from geoufl.settings.scenario import HEADINGS, Scenario
from geoufl.settings.value_types import Form


@dataclass(frozen=True)
class Setting:
    """One setting as the help, the docs and scenario files need to know it."""

    name: str
    group: str
    help: str
    default: str
    """In words; empty when there is nothing to say."""
    form: Form
    choices: tuple[str, ...]
    is_switch: bool

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def is_plain(self) -> bool:
        """Whether it is always a number, a switch or a choice."""
        return self.is_switch or bool(self.choices) or self.form.placeholder in ("NUMBER", "INTEGER")


def _describe(name: str, field: FieldInfo) -> Setting:
    notes: Any = field.json_schema_extra
    is_list = get_origin(field.annotation) is tuple
    item = get_args(field.annotation)[0] if is_list else field.annotation
    item = get_args(item)[0] if type(None) in get_args(item) else item
    choices = get_args(item) if get_origin(item) is Literal else ()
    own_forms = (form for form in field.metadata if isinstance(form, Form))
    return Setting(
        name=name,
        group=notes["group"],
        help=field.description or "",
        default=notes["unset"] or _in_words(field.default),
        form=next(own_forms, Form(("," if is_list else "|").join(choices), is_comma_list=is_list)),
        choices=choices,
        is_switch=field.annotation is bool,
    )


def _in_words(default: object) -> str:
    if default is None or default is False:
        return ""
    if isinstance(default, tuple):
        return ",".join(default)
    return f"{default:g}" if isinstance(default, float) else str(default)


def _place(name: str) -> tuple[int, int]:
    notes: Any = Scenario.model_fields[name].json_schema_extra
    return HEADINGS.index(notes["group"]), notes["line"]


# In the order of the help, the docs and a saved scenario: by heading, and then as they are written above.
SETTINGS = {
    name: _describe(name, Scenario.model_fields[name]) for name in sorted(Scenario.model_fields, key=_place)
}
