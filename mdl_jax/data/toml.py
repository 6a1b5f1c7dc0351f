"""TOML files as editors and word processors save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from mdl_jax.data import limits, text
from mdl_jax.errors import InputError

_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f\u3000", '"""\'\'--   ', "\u200b\ufeff\x1a")
_HINTS = (
    (r"=\s*[\d.,]+\s*%", 'Put a percentage in quotes, as "0.68%".'),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"=\s*\d+[/.]\d+[/.]\d", "Write dates as YYYY-MM-DD."),
    (r"=\s*\.\d", "Write a zero before the decimal point."),
    (r"\\", "Put text that has a backslash in single quotes."),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    """The content of a TOML file in any common encoding, with errors that quote the line."""
    content = text.load(path, limits.MAX_TOML_BYTES)
    encoding, guessed = text.find_encoding(content, str(path))
    if guessed and encoding != "cp1252":  # a few words are too little to tell the others apart
        raise InputError(f"{path} is in a legacy code page. Save it as UTF-8.")
    decoded = content.decode(encoding).replace("\u00a0", " ")
    lines = ["" if line.startswith("```") else line for line in re.split(r"\r*\n|\r", decoded)]
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError as error:
            raise InputError(f"{path} is nested too deeply. Flatten it.") from error
        except tomllib.TOMLDecodeError as error:
            at = re.search(r"at line (\d+)", str(error))
            index = int(at[1]) - 1 if at else len("\n".join(lines).rstrip().split("\n")) - 1
            # Only a line that fails is retyped, so curly quotes inside valid text stay.
            line, lines[index] = lines[index], lines[index].translate(_TYPOGRAPHY)
            if lines[index] == line:
                cause = str(error).split(" (at ")[0]
                hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
                fix = next(hints, "Write each setting once, as name = value.")
                raise InputError(
                    f"{path}, line {index + 1}: {cause} in {text.quoted(line)}. {fix}"
                ) from error
