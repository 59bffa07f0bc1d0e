"""Published figures, recomputed."""

from os import PathLike
from pathlib import Path

import pandas as pd

from lifecycle.verify import chilcote, kostow_zhou, path_memo, yuen_sharma
from lifecycle.verify.claim import Mismatch

__all__ = ["verify_published"]


def verify_published(*, data: str | PathLike[str] | None = None) -> pd.DataFrame:
    """Each published figure that this package claims, beside its own value.

    Parameters
    ----------
    data : path, optional
        The folder of public data, which holds `skagit/*.csv`. It adds the figures of Scheuerell et al. (2021),
        which need the bayes extra and take a minute or more.

    Returns
    -------
    pandas.DataFrame
        A row for each figure: `source`, `quantity`, `printed`, `ours`, `tolerance` and `status`, which is "ok",
        "known mismatch" or "MISS". For a figure that is known not to reproduce, `mismatch` says why and `pinned`
        is the value expected of this package; leaving that value is a miss. `kind` is "estimator" where the figure
        is estimated from data, and "arithmetic" where it only follows from other printed numbers.

    Examples
    --------
    >>> from lifecycle import verify_published
    >>> figures = verify_published()
    >>> sorted(set(figures["status"])), sorted(set(figures["kind"]))
    (['known mismatch', 'ok'], ['arithmetic', 'estimator'])
    """
    claims = [claim for paper in (path_memo, yuen_sharma, kostow_zhou, chilcote) for claim in paper.claims()]
    if data is not None:
        from lifecycle.verify import scheuerell

        claims += scheuerell.claims(Path(data))
    rows = []
    for claim in claims:
        pinned, why, _ = claim.mismatch or Mismatch(float("nan"), "")
        rows.append(vars(claim) | {"mismatch": why, "status": claim.status, "pinned": pinned})
    return pd.DataFrame(rows)
