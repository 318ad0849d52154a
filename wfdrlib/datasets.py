"""The tables that the notebooks use. `data/README.md` gives their origin and licences."""

import pandas as pd

from wfdrlib._files import bundled

__all__ = [
    "acc_copy_number",
    "acc_expression",
    "airway",
    "bottomly",
    "durand_plotted_values",
    "gtex",
    "leukaemia",
    "wheat",
]


def wheat() -> pd.DataFrame:
    """Read counts of 778 bacteria in five wheat samples (Anderson and Habiger 2012).

    Each column's label is the sample's shoot biomass in grams.

    >>> wheat().columns.tolist()
    [0.86, 1.34, 1.81, 2.37, 3.0]
    """
    counts = _read("wheat_rhizosphere.csv", index="otu")
    counts.columns = pd.Index([float(c.removeprefix("biomass_")) for c in counts], name="biomass")
    return counts


def airway() -> pd.DataFrame:
    """`pvalue` and `log_mean_count` of 33,469 genes in human airway cells (Himes et al. 2014)."""
    return _read("airway.csv.gz")


def bottomly() -> pd.DataFrame:
    """`pvalue` and `log_mean_count` of 13,932 genes in two mouse strains (Bottomly et al. 2011)."""
    return _read("bottomly.csv.gz")


def acc_expression() -> pd.DataFrame:
    """Expression of 197 genes (rows) in 77 adrenocortical tumours (Zheng et al. 2016)."""
    return _read("acc_expression.csv", index="gene")


def acc_copy_number() -> pd.DataFrame:
    """Copy-number calls from -2 to 2 that match `acc_expression`. Above 0 is a gain."""
    return _read("acc_copy_number.csv", index="gene")


def leukaemia() -> pd.DataFrame:
    """Log2 expression of 12,625 probes (rows) in 79 B-cell leukaemias (Chiaretti et al. 2004).

    The names of 37 columns start with ``BCRABL_``, and those of the other 42 with ``NEG_``.
    """
    return _read("leukaemia_expression.csv.gz", index="id")


def gtex() -> pd.DataFrame:
    """300,000 eQTL tests of 38 genes in adipose tissue (GTEx Consortium), strongly linked.

    Rows are in genomic order within each `gene`. The covariates of a `pvalue` are `tss_distance`,
    `expression`, `allele_freq` and the label `chromatin_state`.
    """
    return _read("gtex_adipose.csv.gz")


def durand_plotted_values() -> pd.DataFrame:
    """The 362 simulated FDRs and gains in power that Guillermo Durand plotted in two talks of 2017.

    Each row has the `talk` and its `page`, the whole setting, a `procedure`, a `measure` and the
    `value`, which was read from the vector graphics to about 0.0001.
    """
    return _read("durand_plotted_values.csv")


def _read(name: str, index: str | None = None) -> pd.DataFrame:
    return pd.read_csv(bundled("data") / name, index_col=index)
