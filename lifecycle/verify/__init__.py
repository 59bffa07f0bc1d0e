"""Published figures, recomputed."""

from os import PathLike
from pathlib import Path

import pandas as pd

from lifecycle.verify import chilcote, kostow_zhou, path_memo, yuen_sharma

__all__ = ["verify_published"]


def verify_published(*, data: str | PathLike[str] | None = None) -> pd.DataFrame:
    """Each published figure that this package claims, beside its own value.

    `status` is "ok", "known mismatch" (and `mismatch` says why) or "MISS". The Skagit figures need the
    folder of public `data` and the bayes extra, and take minutes.
    """
    claims = [claim for paper in (path_memo, yuen_sharma, kostow_zhou, chilcote) for claim in paper.claims()]
    if data is not None:
        from lifecycle.verify import scheuerell

        claims += scheuerell.claims(Path(data))
    return pd.DataFrame([{**vars(claim), "status": claim.status} for claim in claims])
