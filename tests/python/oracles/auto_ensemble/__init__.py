"""AutoEnsemble in plain NumPy, with dense matrices.

It follows docs/auto-ensemble.md. Transitions and rescalings are written out as matrices, priors
change by made-up observations, and the distribution is integrated on a fine grid. Only the values
of the constants come from the Rust source. `model` puts the other modules together.
"""

from .model import AutoEnsemble
from .plan import Plan
from .rows import Row, averages, occasion

__all__ = ["AutoEnsemble", "Plan", "Row", "averages", "occasion"]
