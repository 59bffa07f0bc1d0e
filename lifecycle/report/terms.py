"""The terms of a report's findings, defined before they are used."""

import re
from collections.abc import Mapping, Sequence

from lifecycle.report.document import Definitions

# A term, the words that call for it, and its meaning.
_TERMS = (
    ("Smolt", r"[Ss]molt", "a young fish on its way to sea."),
    ("Brood year", r"[Bb]rood|[Rr]ecruit", "the year of spawning. Its recruits are the offspring, as later counted."),
    ("Tagged fish", r"[Tt]agged", "smolts that carry a tag, such as a PIT tag, and are counted again as adults."),
    ("SAR", r"\bSARs?\b", "smolt-to-adult return, the share of smolts that come back as adults."),
    ("Barged", r"[Bb]arg(ed|ing)|[Tt]ransported", "transported past the dams. In-river fish swim through them."),
    ("D", r"\bD\b", "the survival of barged fish once below the dams, over that of in-river fish."),
    ("mu", r"\bmu\b", "differential mortality, the gap between upriver and downriver stocks in ln survival."),
    (
        "Unexplained (extra) mortality",
        r"unexplained|[Ee]xtra mortality",
        "what upriver fish lose beyond downriver fish, once their losses in passing the dams are taken off.",
    ),
    ("Hydrosystem", r"hydrosystem", "the dams, their reservoirs and the way that they are run."),
    (
        "Delayed (latent) mortality",
        r"delayed",
        "a loss that goes with conditions in the river but does not show until below the dams. Direct mortality "
        "shows in the river.",
    ),
    ("Water travel time", r"water travel time", "how long water takes to pass the reservoirs, a measure of flow."),
    (
        "Powerhouse passages",
        r"powerhouse",
        "the number of dams at which a smolt goes through turbines or a bypass and not over the spillway (PITPH).",
    ),
    (
        "Basin, Delta and Alpha models",
        r"(full|simple|regional|Basin|Delta|Alpha) model",
        "models of spawner counts, also called the full, the simple and the regional model. The first is Bayesian.",
    ),
    ("PATH", r"\bPATH\b", "a study of the 1990s, from spawner counts. CRiSP and FLUSH were its two passage models."),
    ("Reference years", r"reference (years|broods)", "the past broods whose conditions stand for the future."),
    (
        "Curve",
        r"Ricker|Beverton-Holt",
        "how recruits depend on spawners. A Beverton-Holt curve levels off, and a Ricker curve falls again.",
    ),
    (
        "Productivity (alpha)",
        r"[Pp]roductivity|equally productive",
        "recruits for each spawner, when spawners are few.",
    ),
    ("S_MSY", r"S_MSY|most yield", "the number of spawners that gives the largest catch that can be sustained."),
    (
        "Nearly dying out (quasi-extinction)",
        r"nearly dying out|quasi-extinction",
        "falling below a set, small number of spawners over four years.",
    ),
)


def defined(texts: Sequence[str], own: Mapping[str, str]) -> Definitions:
    """Those that the texts use. `own` are the study's names, such as those of its hypotheses, with their meanings."""
    whole = " ".join(texts)
    named = [(name, meaning) for name, meaning in own.items() if name in whole]
    whole = " ".join([whole, *(meaning for _, meaning in named)])
    standard = [(term, meaning) for term, words, meaning in _TERMS if re.search(words, whole)]
    return Definitions((*standard, *named))
