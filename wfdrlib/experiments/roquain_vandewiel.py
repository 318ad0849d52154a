"""The synthetic data of Roquain and van de Wiel (2009), and the reader of tables like theirs."""

from wfdrlib.experiments._own_data import read_matched_tables
from wfdrlib.experiments.models.roquain_vandewiel import (
    awkward_model,
    conditional_model,
    unconditional_model,
)

__all__ = ["awkward_model", "conditional_model", "read_matched_tables", "unconditional_model"]
