from . import hypotheses as hypotheses, models as models, projection as projection
from .errors import (
    InputError as InputError,
    LifecycleWarning as LifecycleWarning,
    MissingExtraError as MissingExtraError,
    NotIdentifiedError as NotIdentifiedError,
)
from .findings.association import association as association
from .fish.borrowed_ages import borrow_ages as borrow_ages
from .fish.broods import mean_ages as mean_ages, reconstruct_broods as reconstruct_broods
from .fish.mortality import extra_mortality as extra_mortality, mortality_draws as mortality_draws
from .fish.passage import count_dams as count_dams, passage_table as passage_table, recover_passage as recover_passage
from .fish.simulate import simulate_basin as simulate_basin
from .hypotheses import correlate as correlate, regress as regress
from .inputs import (
    read_broods as read_broods,
    read_passage as read_passage,
    read_returns as read_returns,
    read_series as read_series,
    read_table as read_table,
)
from .models.alpha import AlphaFit as AlphaFit, fit_alpha as fit_alpha
from .models.basin import fit_basin as fit_basin
from .models.curves import fit_curve as fit_curve
from .models.delta import DeltaFit as DeltaFit, fit_delta as fit_delta
from .models.ipm import fit_ipm as fit_ipm
from .study.check import check_study as check_study
from .study.fetch import fetch_study as fetch_study
from .study.pipeline import run_study as run_study
from .study.rerun import rerun_study as rerun_study
from .study.saved.fits import (
    Checkpoints as Checkpoints,
    load_draws as load_draws,
    load_fit as load_fit,
    save_draws as save_draws,
    save_fit as save_fit,
)
from .study.starter import init_study as init_study
from .tags.contrast import SarContrast as SarContrast, contrast_sars as contrast_sars
from .tags.fit import fit_tags as fit_tags
from .tags.result import TagFit as TagFit
from .tags.sars import SarSeries as SarSeries, sar_series as sar_series
from .tags.simulate import simulate_tags as simulate_tags
from .tags.stocks.fit import fit_sars as fit_sars
from .tags.stocks.result import SarFit as SarFit
from .tags.stocks.simulate import simulate_sars as simulate_sars
from .verify import verify_published as verify_published

__version__: str
