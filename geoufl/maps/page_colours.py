"""The colours that the page's style sheet names, for what is drawn without it."""

import re
from functools import cache
from importlib.resources import files


@cache
def page_colour(name: str) -> str:
    sheet = (files(__package__) / "assets" / "page.css").read_text(encoding="utf-8")
    return str(re.findall(rf"--{name}: (#\w+);", sheet)[0])
