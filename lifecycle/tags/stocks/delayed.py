"""Direct and delayed mortality: a condition's effect on survival in the river, and what is left below the dams.

    ln V[s, t] = level[s] + c . x[s, t] + year effects, as for the SARs         delayed effect = b - c

A year that is bad in the river for other reasons lowers both V and the SAR, so the errors of b and c go together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lifecycle.errors import NotIdentifiedError
from lifecycle.stats import averaged_slopes
from lifecycle.stats.averaged_slopes import AveragedSlopes
from lifecycle.stats.mixture import NormalMixture
from lifecycle.stats.shared_series import SharedRegression
from lifecycle.tags.stocks.design import SarDesign

_HIGHEST_CORRELATION = 0.95
_ASSUMED_VALUES = 3  # or fewer, of a stock's in-river survival
_FEWEST_WEIGHT = 1e-7  # of a pair of points, below which it is not worth its time


@dataclass(frozen=True, eq=False)
class DirectEffects:
    """`total` has the slopes b of the SARs, and `direct` the slopes c of ln V on the `design`'s terms."""

    design: SarDesign
    total: AveragedSlopes
    direct: AveragedSlopes
    among_total: np.ndarray  # the position of each of c's terms among b's
    correlation: np.ndarray  # b x c, between the standard normals behind their errors

    def delayed(self, contrast: np.ndarray) -> NormalMixture:
        """The distribution of contrast . (b - c), over every pair of the two models' points."""
        of_total = np.zeros(self.total.slopes.shape[1])
        of_total[self.among_total] = contrast
        b = self.total.of_sum(of_total)
        c = self.direct.of_sum(contrast)
        b_errors = of_total @ np.linalg.cholesky(self.total.covariance)
        c_errors = contrast @ np.linalg.cholesky(self.direct.covariance)
        variance = b.sds[:, None] ** 2 + c.sds**2 - 2 * b_errors @ self.correlation @ c_errors.T
        weights = np.outer(b.weights, c.weights)
        kept = weights > _FEWEST_WEIGHT
        means = np.subtract.outer(b.means, c.means)
        return NormalMixture(weights[kept] / weights[kept].sum(), means[kept], np.sqrt(variance[kept]))

    def draw(self, total_normals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws of c that go with the draws of b that `total_normals` gave."""
        size = len(self.among_total)
        own = np.linalg.cholesky(np.eye(size) - self.correlation.T @ self.correlation)
        normals = total_normals @ self.correlation + rng.standard_normal((len(total_normals), size)) @ own.T
        return self.direct.draw(normals, rng)[0]


def direct_effects(sars: SarDesign, total: AveragedSlopes, on_all: list[str]) -> DirectEffects:
    """From the rows of `sars` that have an `inriver_survival`, with every term that acts on them, as b has."""
    design = sars.where(sars.rows["inriver_survival"].notna())
    acting = [name for name in design.terms if name in on_all or (design.terms[name] != 0).any()]
    design = design.with_terms(design.terms[acting])
    design.check_identified("in-river survivals")
    if (design.rows.groupby("stock")["inriver_survival"].nunique() <= _ASSUMED_VALUES).all():
        raise NotIdentifiedError(
            "In-river survival hardly ever changes from year to year, so it looks assumed and not measured. Every "
            "effect would then count as delayed. Give yearly estimates."
        )
    survival = design.rows["inriver_survival"]
    error = (design.rows["inriver_survival_se"] / survival).fillna(0) ** 2
    log_survival = np.log(survival.to_numpy())
    direct = averaged_slopes.of_values(design.layout, design.centred, log_survival, error.to_numpy())
    among_total = sars.terms.columns.get_indexer(acting)
    return DirectEffects(design, total, direct, among_total, _correlation(sars, total, design, direct))


def _correlation(sars: SarDesign, total: AveragedSlopes, design: SarDesign, direct: AveragedSlopes) -> np.ndarray:
    """How far the errors of b follow those of c.

    An error in c is a part of V's scatter that happens to go with the conditions. It reaches b as far as V's scatter
    shows in the SARs of that river, which is all of it if V is exact and none if V's scatter is error of measurement.
    """
    within = design.within_stocks()
    log_survival = np.log(design.rows["inriver_survival"])
    scatter = log_survival - log_survival.groupby(design.rows["stock"]).transform("mean") - within @ direct.estimate
    places = ["river", "migration_year"]
    by_river = within.set_axis(range(within.shape[1]), axis=1).assign(scatter=scatter)
    by_river = by_river.groupby([design.rows[name] for name in places]).mean()
    on_rows = by_river.reindex(sars.rows.set_index(places).index, fill_value=0.0).to_numpy()

    terms = sars.terms.shape[1]
    fitted = total.regression
    columns = np.column_stack([fitted.columns[:, :-1], on_rows, fitted.columns[:, -1]])
    products = SharedRegression(fitted.layout, columns, fitted.error).products(total.likeliest)
    with_scatter = [*range(terms), -2]
    among = products[np.ix_(with_scatter, with_scatter)]
    scale = np.sqrt(np.maximum(np.diag(among), np.finfo(float).tiny))
    scaled = np.linalg.lstsq(among / np.outer(scale, scale), products[with_scatter, -1] / scale, rcond=None)[0]
    carried = np.clip(scaled[-1] / scale[-1], 0, 1)
    follows = carried * np.linalg.solve(products[:terms, :terms], products[:terms, terms:-2])

    b_root = np.linalg.cholesky(np.tensordot(total.weights, total.covariance, 1))
    c_root = np.linalg.cholesky(np.tensordot(direct.weights, direct.covariance, 1))
    left, sizes, right = np.linalg.svd(linalg.solve_triangular(b_root, follows @ c_root, lower=True), False)
    return np.asarray(left * np.minimum(sizes, _HIGHEST_CORRELATION) @ right)
