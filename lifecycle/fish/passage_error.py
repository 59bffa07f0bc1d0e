"""The error of a passage table. It is held in columns, so it is filtered, saved and written with the table.

    error of ln D[t] = d_error[t] e[t] + d_error_with_v[t] v[t] + sum over k of d_error_shared_k[t] z[k]
    error of V[t]    = inriver_survival_se[t] v[t], drawn on the logit scale

e, v and z are independent standard normals. An error in V moves direct survival and P with it.
"""

import re

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import Kind

ERROR_COLUMNS: dict[str, Kind] = {"inriver_survival_se": "rate", "d_error": "count", "d_error_with_v": "number"}
SHARED_ERROR = r"d_error_shared_[1-9]\d?"


def error_columns(passage: pd.DataFrame) -> list[str]:
    return [name for name in passage.columns if name in ERROR_COLUMNS or re.fullmatch(SHARED_ERROR, str(name))]


def has_error(passage: pd.DataFrame) -> bool:
    return any(passage[name].fillna(0).any() for name in error_columns(passage))


def without_d_errors(passage: pd.DataFrame) -> pd.DataFrame:
    return passage.drop(columns=[name for name in error_columns(passage) if name.startswith("d_error")])


def with_exact_d(passage: pd.DataFrame, d: float) -> pd.DataFrame:
    """A complete table as it would be if D were known to be `d`, for `passage_table` to complete again."""
    return without_d_errors(passage).drop(columns=["system_survival", "transport_factor"]).assign(d=d)


def _parts(passage: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The SE of V, and the own, with-V and shared errors of ln D."""
    shared = [name for name in error_columns(passage) if name not in ERROR_COLUMNS]
    values = passage.reindex(columns=[*ERROR_COLUMNS, *shared]).fillna(0).to_numpy(float)
    return values[:, 0], values[:, 1], values[:, 2], values[:, 3:]


def log_errors(passage: pd.DataFrame) -> dict[str, np.ndarray]:
    """By row: the SD, to first order, that passage adds to the log of each group's later survival."""
    se, own, with_v, shared = _parts(passage)
    v = np.nan_to_num(se / passage["inriver_survival"].to_numpy())
    apart = np.sqrt(own**2 + (shared**2).sum(axis=1))
    share = passage["transported"].to_numpy()
    river = (1 - share) / passage["transport_factor"].to_numpy()  # the in-river fish's part of system survival
    return {
        "inriver": np.hypot((1 - river) * apart, (1 - river) * with_v + river * v),
        "transported": river * np.hypot(apart, with_v - v),
        "total": (1 - share) * v,
    }


def draw_passage(passage: pd.DataFrame, n: int, seed: int) -> dict[str, np.ndarray]:
    """A complete table's direct_survival, inriver_survival, transported and d, each as draw x row."""
    se, own, with_v, shared = _parts(passage)
    rows = len(passage)
    noise = random_generator(seed, 3).standard_normal((n, 2 * rows + shared.shape[1]))
    of_v, of_d, common = np.split(noise, [rows, 2 * rows], axis=1)
    direct, v, share, d = passage[["direct_survival", "inriver_survival", "transported", "d"]].to_numpy(float).T
    with np.errstate(invalid="ignore"):  # V may be 1 or unknown where it has no error
        drawn_v = np.where(se > 0, special.expit(special.logit(v) + se / (v * (1 - v)) * of_v), v)
    drawn_direct = direct * (share + (1 - share) * np.where(se > 0, drawn_v / v, 1))
    return {
        "direct_survival": drawn_direct,
        "inriver_survival": drawn_v,
        "transported": share * direct / drawn_direct,
        "d": d * np.exp(own * of_d + with_v * of_v + common @ shared.T),
    }


def log_system_errors(passage: pd.DataFrame, n: int, seed: int) -> np.ndarray:
    """ln(drawn / stated system survival), as draw x row, for the draws of `draw_passage`."""
    drawn = draw_passage(passage, n, seed)
    share = drawn["transported"]
    system = drawn["direct_survival"] * (np.where(share > 0, drawn["d"] * share, 0) + 1 - share)
    return np.asarray(np.log(system / passage["system_survival"].to_numpy()))
