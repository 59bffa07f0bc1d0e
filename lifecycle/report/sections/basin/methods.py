"""The basin model's method, equations and priors."""

from collections.abc import Sequence

from lifecycle.errors import listing
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.covariates import in_words
from lifecycle.models.basin.settings import MOST_RHO
from lifecycle.models.curves.forms import CURVES
from lifecycle.report.document import Block, Bullets, Equation, Part, Report, Table, Text

HEADING = "The basin model"
_CURVES = {
    "beverton-holt": "Beverton-Holt: f(S) = alpha S / (1 + alpha S / capacity)",
    "ricker": "Ricker: f(S) = alpha S exp(−alpha S / (e capacity))",
}
_STATES = """natural spawners = (returns − catch) × (1 − harvest rate) × upstream survival − broodstock
S = natural spawners + success × hatchery-origin spawners
ln count = ln(natural + hatchery-origin spawners) + count error"""
_BY_STOCK = """variance of count error = sigma_count² + ln(1 + small_count / (spawners + 1))
process error = rho_process × that of the brood before + a new error, of SD sigma_process"""
_JUVENILES = (
    "ln juveniles = ln f(S) + the stock's level + freshwater_share × process error + an error of SD sigma_juvenile"
)
_ERRORS = {
    "pooled": "All counts have one SD of error, and process errors are independent.",
    "by-stock": "Each stock's sigma_count varies round sigma_observation, and a count with a stated CV has that error "
    f"instead. No autocorrelation may exceed {MOST_RHO:g}, so that every series has a long-run mean.",
}
_METHOD = (
    "All stocks are fitted at once to their yearly counts and their samples of age and origin, allowing for error in "
    "the counts. Their productivities (alpha), capacities and ages vary round common means, and they share an "
    "autocorrelated year effect (delta)."
)


def _equation(name: str) -> str:
    if name in _CURVES:
        return _CURVES[name]
    curve = CURVES[name]
    formula = curve.formula.format(alpha="alpha", beta="beta")
    return f"{curve.label}: f(S) = {formula}, with beta = {curve.peak:.4g} alpha / capacity"


def add_methods(report: Report, fits: Sequence[BasinFit], saved: Sequence[str]) -> None:
    """The first fit is the main one. `saved` names the files that fits were read from."""
    data, model = fits[0].data, fits[0].model
    of_mu = " mu is the further mortality of an upriver region, and is autocorrelated too." if data.shared else ""
    report.add(Part.METHODS, HEADING, Text(f"{_METHOD}{of_mu} Estimates are posterior medians with 95% intervals."))

    mu, offset = " − mu" if data.shared else "", "" if data.offset is None else " + ln(system survival)"
    curves = [_equation(fit.model.curve) for fit in fits]
    success = "estimated" if model.success == "estimate" else f"fixed at {model.success:g}"
    said = [
        "The year effect averages 0. A count of 0 means that fewer than one fish was seen.",
        f"The success of a hatchery-origin spawner, beside a wild one, is {success}.",
    ]
    said.append(_ERRORS[model.errors])
    equations = [_STATES]
    if model.errors == "by-stock":
        equations.append(_BY_STOCK)
    if data.juveniles is not None:
        equations.append(_JUVENILES)
        said.append("Each stock's juveniles have a level of their own, so they may be an index.")
    if model.areas:
        said.append("Capacities vary round their mean per unit of the habitat areas given.")
    said += [
        f"The covariate {name} acts on {in_words(target)}, beside a straight line in time."
        for name, target in zip(data.covariates.names, data.covariates.targets, strict=False)
    ]
    if saved:
        said.append(f"The draws were read from {listing(saved)}, made earlier from these data and settings.")
    blocks: list[Block] = [
        Equation("\n".join([f"ln recruits = ln f(S) + delta{mu}{offset} + process error", *curves, *equations])),
        Text(" ".join(said)),
        *([Bullets(data.notes)] if data.notes else []),
        Table("basin_priors", fits[0].priors(), "The priors, after scaling to the data."),
    ]
    report.add_appendix(Part.METHODS, HEADING, *blocks)
