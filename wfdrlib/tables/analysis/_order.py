"""Genomic order, for folds that are runs of rows: linked tests are then neighbours."""

import numpy as np
import pandas as pd

from wfdrlib._checks import Ints
from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis._columns import cells_at, find, named_once, positions

_CHROMOSOME = ("chr", "chrom", "X.chrom", "chromosome", "chr*name", "seqnames", "contig")
_POSITION = ("pos", "genpos", "position", "bp", "base_pair*", "pos_b3*", "pos_hg*", "bp_hg*")
_START = ("start", "chromStart", "start_position")  # a position only beside a chromosome
_BLOCK = ("phenotype_id", "gene_id", "gene", "molecular_trait_id", "phenotype", "trait")
_VARIANT = ("variant_id", "variant", "SNP", "SNPID", "MarkerName", "MarkerID", "ID")
_PLACE = r"(?i)^(?:chr)?(?P<chromosome>\d+|X|Y|MT?)[:_-](?P<position>\d+)"
_MOSTLY = 0.9
_FEWEST_POSITIONS = 10  # fewer are placeholders, as when every position is 0


def genomic_order(table: Table, rows: Ints, covariates: pd.DataFrame) -> tuple[Ints, list[str]]:
    """These rows by chromosome, gene and position, and the columns that gave those, if any did.

    Rows at one place go by their covariates and then at random. They never go by their p-values,
    or by the file's order, which may follow those.
    """
    columns = named_once(table)
    places, used = _places(table, columns)
    at = places.iloc[rows].reset_index(drop=True)
    if at["position"].notna().mean() < _MOSTLY or at["position"].nunique() < _FEWEST_POSITIONS:
        return rows, []
    block = find(columns, *_BLOCK)
    if block and at.duplicated().mean() > 1 - _MOSTLY:  # else it is only the nearest gene
        at.insert(1, "block", table.labels(block).cat.codes.to_numpy()[rows])
        blocks = at.groupby(["chromosome", "block"], dropna=False)["position"]
        at.insert(1, "middle", blocks.transform("median"))
        used = [*used[:-1], block, used[-1]]
    elif not at["chromosome"].any() and (at["position"].diff() >= 0).mean() > _MOSTLY:
        return rows, []  # in order already, and sorting would interleave the unnamed chromosomes
    at["covariates"] = pd.util.hash_pandas_object(covariates.iloc[rows], index=False).to_numpy()
    at["chance"] = np.random.default_rng(0).random(rows.size)
    return rows[np.lexsort([at[key] for key in reversed(at.columns)])], used


def _places(table: Table, columns: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Each row's chromosome as a number and its position, from columns or from identifiers."""
    places = pd.DataFrame({"chromosome": 0.0, "position": np.nan}, index=range(len(table)))
    chromosome, variant = find(columns, *_CHROMOSOME), find(columns, *_VARIANT)
    if position := find(columns, *_POSITION, *(_START if chromosome else ())):
        places["position"] = table.parse(position)[0]
        places["chromosome"] = _numbered(table.labels(chromosome)) if chromosome else 0.0
        return places, [*filter(None, [chromosome, position])]
    sample = cells_at(table, filter(None, [variant]), positions(len(table)))
    if variant and sample[variant].str.extract(_PLACE)["position"].notna().mean() >= _MOSTLY:
        parts = table.text(variant).str.extract(_PLACE)
        places["position"] = parts["position"].astype("Float64").to_numpy(float, na_value=np.nan)
        places["chromosome"] = _numbered(parts["chromosome"].astype("category"))
        return places, [variant]
    return places, []


def _numbered(chromosomes: pd.Series) -> np.ndarray:
    """From 1, in an order that does not depend on the rows': 1, 2, ..., 10, and names by length."""
    names = list(chromosomes.cat.categories)
    order = sorted(range(len(names)), key=lambda i: (len(names[i]), names[i]))
    return np.append(np.argsort(order) + 1.0, np.inf)[chromosomes.cat.codes.to_numpy()]
