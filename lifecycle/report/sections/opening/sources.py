"""Each line of evidence by what it rests on, for readers who know no model by name."""

import re
from collections import Counter
from collections.abc import Sequence

from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.report.sections.opening.phrases import clipped

RESTS_ON = {
    EvidenceSource.CONTRAST: "tagged fish",
    EvidenceSource.TAGS: "tagged fish",
    EvidenceSource.BASIN: "spawner counts",
    EvidenceSource.DELTA: "spawner counts",
    EvidenceSource.ALPHA: "spawner counts",
    EvidenceSource.PUBLISHED: "an earlier study",
}
MODELS = {
    EvidenceSource.BASIN: "full model",
    EvidenceSource.DELTA: "simple model",
    EvidenceSource.ALPHA: "regional model",
}
_DETAILS = {  # as report/names.py words them
    "no loss per dam": "downriver dams ignored",
    "with a loss per dam": "downriver dams counted",
    "after .+ passage": "dam losses removed",
    ".+ passage": "",
}


def in_sentence(origin: Origin) -> str:
    """'spawner counts (full model)', 'tagged fish (Snake against John Day)'."""
    return _named(origin.source, [clipped(detail) for detail in _details(origin)])


def labels(origins: Sequence[Origin]) -> list[str]:
    """Lines that only a technical name tells apart are numbered."""
    lines = [(origin.source, _details(origin)) for origin in origins]
    alike, named = Counter(lines), []
    for row, (source, details) in enumerate(lines):
        version = [f"version {lines[: row + 1].count(lines[row])}"] if alike[source, details] > 1 else []
        name = _named(source, [*details, *version])
        named.append(name[0].upper() + name[1:])
    return named


def _details(origin: Origin) -> tuple[str, ...]:
    if origin.source is EvidenceSource.PUBLISHED:
        return ()
    return tuple(filter(None, [MODELS.get(origin.source), *map(_reworded, origin.details)]))


def _reworded(detail: str) -> str:
    return next((words for pattern, words in _DETAILS.items() if re.fullmatch(pattern, detail)), detail)


def _named(source: EvidenceSource, details: Sequence[str]) -> str:
    return f"{RESTS_ON[source]} ({', '.join(details)})" if details else RESTS_ON[source]
