"""What is known about the tables of the field's tools. A new entry needs a case in its tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wfdrlib.tables._names import matching


class Rows(NamedTuple):
    """A row is a test if `column` fits the regular expression. `others` says what the rest are."""

    column: str
    pattern: str
    others: str


@dataclass(frozen=True)
class Layout:
    """One tool's table. Names match whatever their case and punctuation, and "*" is any text."""

    name: str
    source: str  # where the table is described
    signature: tuple[str, ...]  # columns that must all be there, beside one of `pvalues`
    pvalues: dict[str, str]  # the names of the raw p-values, best first, each with its scale
    passed_over: tuple[str, ...] = ()  # other p-values, which are known not to be the ones to test
    adjusted: bool = False  # whether the tool has corrected its p-values, whatever their name
    rows: Rows | None = None  # which rows are tests, if not all
    family: tuple[str, ...] = ()  # the columns whose values tell one analysis from another
    covariate: str | None = None  # a column that is a valid and often useful covariate
    remark: str | None = None  # what a user of this table should know

    def fits(self, columns: Sequence[str]) -> bool:
        signed = all(matching(columns, name) for name in self.signature)
        return signed and bool(matching(columns, *self.pvalues))

    def scale(self, column: str) -> str | None:
        """The scale of a column of p-values, or None if the layout does not know it as one."""
        return next((s for name, s in self.pvalues.items() if matching([column], name)), None)

    def knows(self, column: str) -> bool:
        return bool(matching([column], *self.pvalues, *self.passed_over))


_OF_COVARIATES = "test the covariates, not the variants"
_PLINK_ROWS = Rows(
    "TEST",  # the genotype, alone or by a covariate; joint tests; and those of --model
    r"(ADD|DOM|REC|HOM|HET|DOMDEV|X)(x.+)?|(GENO|USER|FULL)_\d+DF|GENO|TREND|ALLELIC",
    _OF_COVARIATES,
)
_GCTA = "md/06gwas_analysis.md in jianyangqt/gcta2_doc"
_MAGECK = "docs/FILE_FORMATS.md in davidliwei/mageck2-doc"
_TENSORQTL = "docs/outputs.md in broadinstitute/tensorqtl"

# The first that fits is taken, so a tool's more particular tables come before its others.
LAYOUTS = (
    Layout(
        "DESeq2",
        "?results in DESeq2 1.38",
        signature=("baseMean", "log2FoldChange"),
        pvalues={"pvalue": "p"},
        covariate="baseMean",
    ),
    Layout("edgeR", "?topTags in edgeR 3.40", ("logCPM",), {"PValue": "p"}, covariate="logCPM"),
    Layout("limma", "?topTable in limma 3.54", ("AveExpr",), {"P.Value": "p"}, covariate="AveExpr"),
    Layout(
        "Cuffdiff",
        "cuffdiff.md in cole-trapnell-lab/cufflinks; the header's spelling from its output",
        signature=("test_id", "status"),
        pvalues={"p_value": "p"},
        rows=Rows("status", "OK", "were not tested by Cuffdiff"),
        family=("sample_1", "sample_2"),
    ),
    Layout(
        "Seurat",
        "?FindMarkers and ?FindAllMarkers in Seurat 4.3",
        signature=("avg_log*FC", "p_val_adj"),
        pvalues={"p_val": "p"},
        family=("cluster",),
        remark="Seurat leaves out genes with a small fold change, and tests clusters that were "
        "found in the same data. Its manual advises caution with these p-values.",
    ),
    Layout(
        "scanpy",
        "scanpy.get.rank_genes_groups_df and scanpy.tl.rank_genes_groups in its manual",
        signature=("names", "scores"),
        pvalues={"pvals": "p"},
        family=("group",),
        remark="scanpy's manual warns that cells are not independent observations, so that these "
        "p-values may be far too small.",
    ),
    Layout(
        "MSstats",
        "R/groupComparison.R in Vitek-Lab/MSstats",
        signature=("Protein", "Label", "adj.pvalue"),
        pvalues={"pvalue": "p"},
        family=("Label",),
    ),
    Layout(
        "Perseus",
        "'Two-sample tests' in cox-labs/coxdocs for the scale; the names are not in it",
        signature=(),
        pvalues={"*-Log *T-test p-value*": "-log10", "*-Log ANOVA p value*": "-log10"},
    ),
    Layout(
        "g:Profiler",
        "?gost in gprofiler2",
        signature=("term_size", "query_size", "intersection_size"),
        pvalues={"p_value": "p"},
        adjusted=True,
    ),
    # These two have a p-value for each direction or condition, and only the user knows which.
    Layout("MAGeCK genes", _MAGECK, ("*|fdr", "neg|score"), {"*|p-value": "p"}),
    Layout("MAGeCK mle", _MAGECK, ("Gene", "sgRNA", "*|beta"), {"*|p-value": "p"}),
    Layout(
        "MAGeCK sgRNAs",
        _MAGECK,
        signature=("sgrna", "p.low", "p.high"),
        pvalues={"p.twosided": "p"},
        passed_over=("p.low", "p.high"),
    ),
    Layout(
        "PLINK 2",
        "plink2 --help glm, and the output of 2.00a3.5",
        signature=("*CHROM", "TEST", "OBS_CT"),
        pvalues={"P": "p", "LOG10_P": "-log10", "NEG_LOG10_P": "-log10"},
        rows=_PLINK_ROWS,
        family=("TEST",),
        covariate="A1_FREQ",
    ),
    Layout("fastGWA", _GCTA, ("SNP", "AF1", "SE_T"), {"P": "p"}, passed_over=("P_noSPA",)),
    Layout("COJO conditional", _GCTA, ("bC", "bC_se"), {"pC": "p"}, passed_over=("p",)),
    Layout(
        "PLINK 1.9",
        "the output of 1.90b6.26 for --assoc, --linear and --model",
        signature=("CHR", "SNP", "A1"),
        pvalues={"P": "p"},
        rows=_PLINK_ROWS,
        family=("TEST",),
    ),
    Layout(
        "REGENIE",
        "docs/docs/options.md in rgcgithub/regenie; the header's spelling from its source",
        signature=("CHROM", "GENPOS", "ID"),
        pvalues={"LOG10P*": "-log10"},  # --no-split writes one for each trait
        rows=Rows("TEST", r"(?!.*-INT_).*|.*-INT_(SNP(x.+)?|\d+DF)", _OF_COVARIATES),
        family=("TEST",),
        covariate="A1FREQ",
    ),
    Layout(
        "SAIGE",
        "docs/single_step2.md in saigegit/SAIGE-doc",
        signature=("CHR", "POS", "AF_Allele2"),
        pvalues={"p.value": "p"},
        passed_over=("p.value.NA",),  # it lacks the saddlepoint correction
        covariate="AF_Allele2",
    ),
    Layout(
        "SAIGE-GENE",
        "docs/set_step2.md in saigegit/SAIGE-doc",
        signature=("Region", "Group", "max_MAF"),
        pvalues={"Pvalue": "p", "Pvalue_Burden": "p"},
        passed_over=("Pvalue_SKAT",),
        family=("Group", "max_MAF"),
    ),
    Layout(
        "METAL",
        "its ChangeLog for LOGPVALUE; the header and the logarithm's base from its source",
        signature=("MarkerName", "Direction"),
        pvalues={"P-value": "p", "log(P)": "log10"},
    ),
    Layout(
        "GWAS-SSF",
        "version 1.1.0 in EBISPOT/gwas-summary-statistics-standard",
        signature=("chromosome", "base_pair_location", "effect_allele"),
        pvalues={"p_value": "p", "neg_log_10_p_value": "-log10"},
        covariate="effect_allele_frequency",
    ),
    Layout(
        "tensorQTL cis",  # GTEx's tables of eGenes have these columns too
        _TENSORQTL,
        signature=("pval_nominal",),
        pvalues={"pval_beta": "p", "pval_perm": "p"},
        passed_over=("pval_nominal", "pval_true_df"),
        remark="'pval_nominal' is the smallest p-value among a phenotype's variants, and so is no "
        "valid p-value for the phenotype. The permutation p-values allow for that choice.",
    ),
    Layout(
        "tensorQTL interaction",
        _TENSORQTL,
        signature=("phenotype_id", "pval_g", "pval_i"),
        pvalues={"pval_emt": "p", "pval_gi": "p"},  # the first is there for top variants alone
        passed_over=("pval_g", "pval_i"),
    ),
    Layout(
        "tensorQTL nominal",
        _TENSORQTL,
        signature=("phenotype_id", "variant_id"),
        pvalues={"pval_nominal": "p"},
        covariate="start_distance",
    ),
)


def recognise(columns: Sequence[str]) -> Layout | None:
    return next((layout for layout in LAYOUTS if layout.fits(columns)), None)
