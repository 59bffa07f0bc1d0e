"""Reading a study file as people save it. It is TOML, which is data: nothing in it is ever run."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lifecycle.errors import InputError, caution
from lifecycle.support.problems import Place

MAX_BYTES = 1_000_000


_TEXT = re.compile(r"""\b(\w{1,40})([ \t]*=[ \t]*)("[^"\n]*"|'[^'\n]*'|“[^”\n]*”|‘[^’\n]*’)""")
_LOOKALIKES = [  # tried in turn, and only on a line that does not parse
    str.maketrans("\u00a0\u202f\u2009", "   "),
    str.maketrans("“”„", '"""'),
    str.maketrans("‘’", "''"),
]
_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=,]+)\]\]?\s*(#.*)?")
_KEY = re.compile(r"""\s*((?:[\w.-]|"[^"]*")+)\s*=""")
_FIXES = [  # (in the parser's message, in the line, the fix)
    ("twice|overwrite|redefine|Duplicate|mutate", "", "This key or table is given twice. Keep one."),
    ("", r'"[^"]*\\[^"nt]', "A backslash is special inside double quotes. Write / or use single quotes."),
    ("", r"=\s*(TRUE|FALSE|True|False|T|F|[Yy]es|[Nn]o)\s*(#|$)", "Write true or false, in lower case."),
    ("", r"=\s*\d{4}\s*[-–:]\s*\d{4}", "Write a span of years as [1975, 1990]."),
    ("", r"=\s*c?\(", "Write a list in square brackets, as in [1, 2]."),
    ("", r"=\s*-?\d+[,%]", "Write numbers with a decimal point and no separator or % sign, as in 1200.5."),
    ("", r"=\s*-?\.\d", "Write a 0 before the decimal point, as in 0.5."),
    ("", r"=\s*[−–]\d", "Write a minus sign as a plain hyphen."),
    ("", r"=\s*(#|$)", "Give a value, or remove the line."),
    ("Unclosed", "", "A comma or a closing bracket is missing here or on the line above."),
    ("Illegal character|Unterminated", "", 'Close the quotes. Text of several lines goes between """ marks.'),
    ("Invalid value", "", 'Put text in quotes, as in "Marsh Creek".'),
    ("", r"^\s*\[", 'Write a table heading as [name], with quotes round a name that has spaces: [a."b c"].'),
    ("Expected newline", "", "Put one setting on a line. Text that holds \" goes between ' marks."),
    (
        "",
        "",
        "Write each setting as key = value, with quotes round a key that has spaces. Comments start with #.",
    ),
]


@dataclass(frozen=True)
class StudyFile:
    settings: dict[str, Any]
    lines: dict[Place, int]  # where each table and key is, for messages


def read_study_file(path: Path) -> StudyFile:
    text = re.sub(r"\r\n?", "\n", _decode(path))
    lines = _TEXT.sub(_forward_slashes, text).split("\n")
    settings = _parse(lines, path.name)
    return StudyFile(settings, dict(reversed(list(_key_lines(lines)))))  # the first mention wins


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        renamed = path.with_name(f"{path.name}.txt")
        hint = f"Notepad saved it as {renamed.name}; rename it." if renamed.exists() else "Check its path."
        raise InputError(f"Cannot read the study file {path} ({error.strerror}). {hint}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path.name} is over {MAX_BYTES:,} bytes, too large for a study file. Check its path.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig"] if raw.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text or text.startswith("{\\rtf"):
            break
        if encoding == "cp1252":
            caution(f"{path.name} was read as Western European text. If accents look wrong, save it as UTF-8.")
        return text
    raise InputError(f"{path.name} is not a plain text file. Save the study from Notepad, as UTF-8.")


def _forward_slashes(match: re.Match[str]) -> str:
    r"""Take a Windows path literally: TOML would read the \b of data\broods.csv as a backspace."""
    key, equals, path = match.groups()
    if key != "file" and (key in ("title", "description") or not re.search(r"\.([a-zA-Z]\w{1,4}|\*).$", path)):
        return match[0]
    if path[0] == '"' and "\\" not in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", path):
        return key + equals + path.replace("\\\\", "/")  # written with TOML's escapes
    return key + equals + path.replace("\\", "/")


def _parse(lines: list[str], name: str) -> dict[str, Any]:
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            at = re.search(r"line (\d+), column (\d+)", str(error))
            number = int(at[1]) if at else len("\n".join(lines).rstrip().split("\n"))
            line = lines[number - 1]
            mended = next((new for table in _LOOKALIKES if (new := line.translate(table)) != line), None)
            if mended is None:
                fix = next(f for said, seen, f in _FIXES if re.search(said, str(error)) and re.search(seen, line[:500]))
                raise InputError(f"{name}, line {number}: cannot read `{line.strip()[:120]}`. {fix}") from None
            lines[number - 1] = mended
        except (RecursionError, ValueError):
            raise InputError(f"{name} holds a list nested too deeply or a number too long. Correct it.") from None


def _key_lines(lines: list[str]) -> Iterator[tuple[Place, int]]:
    table: Place = ()
    counts: dict[Place, int] = {}  # the latest position in each [[list]] of tables
    in_text = False
    for number, line in enumerate(lines, start=1):
        if not in_text and (header := _HEADER.fullmatch(line)):
            table = ()
            for key in _keys(header[2]):
                table = (*table, counts[table], key) if table in counts else (*table, key)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            yield from ((table[:n], number) for n in range(1, len(table) + 1))
        elif not in_text and (setting := _KEY.match(line)):
            yield (*table, *_keys(setting[1])), number
        in_text ^= (line.count('"""') + line.count("'''")) % 2 == 1


def _keys(dotted: str) -> list[str]:
    return [key.strip("\"'") for key in re.findall(r""""[^"]*"|'[^']*'|[\w-]+""", dotted)]
