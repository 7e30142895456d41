"""One key for all the ways in which a town's name is written."""

import re

import pyarrow as pa
import pyarrow.compute as pc

# Letters that Unicode does not take apart into a plain one and an accent.
_LETTERS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "þ": "th"}
_SHORT_FORMS = {
    r"\b(st|ste|sainte|sankt)\b": "saint",
    r"\bft\b": "fort",
    r"\bmt\b": "mount",
    r"\bmtn\b": "mountain",
    r"\b(hts|hgts)\b": "heights",
    r"\b(spgs|sprgs)\b": "springs",
    r"\bbch\b": "beach",
    r"\bjct\b": "junction",
    r"\btwp\b": "township",
    r"^no?[. ]+": "north ",
    r"^so?[. ]+": "south ",
    r"^e[. ]+": "east ",
    r"^w[. ]+": "west ",
}
_UMLAUTS = {"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"}


def name_keys(names: pa.Array) -> pa.Array:
    """Without case, accents, spaces or punctuation, and with St., Ft. and the like in full."""
    text = pc.utf8_lower(pc.utf8_normalize(pc.utf8_trim_whitespace(names), "NFKD"))
    text = _replaced(text, {r"[\x{300}-\x{36f}]": ""} | _LETTERS)
    text = _replaced(text, _SHORT_FORMS)
    return pc.replace_substring_regex(text, r"[\s\p{Z}\p{P}\p{Cf}`\x{2bb}\x{2bc}]+", "")


def without_umlauts(names: pa.Array) -> pa.Array:
    """As they are typed on a keyboard that has none: Muenchen."""
    return _replaced(pc.utf8_lower(names), _UMLAUTS)


def keys_of(names: list[str]) -> list[str]:
    return name_keys(pa.array(names, pa.string())).to_pylist()


def _replaced(text: pa.Array, replacements: dict[str, str]) -> pa.Array:
    """Few of a million names need any, so one search spares the others a pass for each."""
    is_hit = pc.match_substring_regex(text, "|".join(replacements))
    hits = text.filter(is_hit)
    for pattern, replacement in replacements.items():
        replace = pc.replace_substring if re.escape(pattern) == pattern else pc.replace_substring_regex
        hits = replace(hits, pattern, replacement)
    return pc.replace_with_mask(text, is_hit, hits)
