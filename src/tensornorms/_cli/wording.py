"""The library's messages, with its options spelled as the command's flags."""

import re

# Text from a file or a user stands in quotation marks, and is left as it is.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
# This matches an option that a message gives in both spellings, as in "key (--key)".
_SPELLED_TWICE = r"\b\w+(?:=\w+)? \((?P<flag>--[\w-]+)\)"
# These can only be options, so they become flags wherever they stand.
_OPTION_NAMES = "rtol|atol|max_time|max_bytes|save_every"
# These are also ordinary words, so they become flags only before "=" or in `_IN_PHRASES`.
_OPTION_WORDS = "resume|dims|seed|workers|field|target"
_ASSIGNED = rf"\b(?P<name>{_OPTION_NAMES}|{_OPTION_WORDS})='?(?P<value>[\w.+-]*\w)'?"
_IN_PHRASES = "(?<=with )(?:resume|dims)|(?<=another )seed|(?<=more )workers"
_BARE = rf"(?<![\w/.-])(?P<bare>{_OPTION_NAMES}|{_IN_PHRASES})\b"
_OPTION = re.compile("|".join([_QUOTED, _SPELLED_TWICE, _ASSIGNED, _BARE]))


def with_flags(message: str) -> str:
    """`message`, with `max_time` as --max-time, `key (--key)` as --key, and so on."""
    return _OPTION.sub(_as_flag, message)


def _as_flag(found: re.Match[str]) -> str:
    if name := found["name"] or found["bare"]:
        value = f" {found['value'].replace('None', 'none')}" if found["value"] else ""
        return f"--{name.replace('_', '-')}{value}"
    return found["flag"] or found[0]
