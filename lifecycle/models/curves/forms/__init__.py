"""The kinds of curve, by name.

To add one to the package, write its file and list it in `BUILT_IN`. To add one from outside, use `register_curve`.
"""

from lifecycle.models.curves.forms.beverton_holt import BevertonHolt
from lifecycle.models.curves.forms.curve import Curve
from lifecycle.models.curves.forms.density_independent import DensityIndependent
from lifecycle.models.curves.forms.hockey_stick import HockeyStick
from lifecycle.models.curves.forms.ricker import Ricker

BUILT_IN: dict[str, Curve] = {
    curve.name: curve for curve in (Ricker(), BevertonHolt(), HockeyStick(), DensityIndependent())
}
CURVES = dict(BUILT_IN)  # and those that have been registered
CLASSIC = ("ricker", "beverton-holt")  # those compared by default, and by the papers' methods
