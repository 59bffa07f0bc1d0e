"""The kinds of curve. To add one, write its file and list it here: fits, reports, commands and studies follow."""

from lifecycle.models.curves.forms.beverton_holt import BevertonHolt
from lifecycle.models.curves.forms.curve import Curve
from lifecycle.models.curves.forms.density_independent import DensityIndependent
from lifecycle.models.curves.forms.hockey_stick import HockeyStick
from lifecycle.models.curves.forms.ricker import Ricker

CURVES: dict[str, Curve] = {
    curve.name: curve for curve in (Ricker(), BevertonHolt(), HockeyStick(), DensityIndependent())
}
CLASSIC = ("ricker", "beverton-holt")  # those compared by default, and by the papers' methods
