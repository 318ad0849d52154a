"""What is known about the tables of the field's tools. Its tests name the sources."""

from collections.abc import Sequence
from typing import NamedTuple

from wfdrlib.tables._names import matching


class Layout(NamedTuple):
    """One tool's table. Each field but the first lists patterns of names, as `matching` takes."""

    name: str
    marks: str  # any one of these columns marks the tool, so that others may be absent
    pvalues: str  # the raw p-values, best first. One that is named like a logarithm is log10 p
    invalid: str = ""  # they depend on the result, so are no covariates or weights
    family: str = ""  # their values tell one analysis from another
    passed_over: str = ""  # other p-values, which are known not to be the ones to test


ADJUSTS_ALREADY = Layout("g:Profiler", "query_size intersection_size", "p_value")
_GWAS = "BETA* OR T *STAT CHISQ F_A F_U L95 U95 Effect Direction odds_ratio AF_case AF_ctrl"
_QTL = "pval_nominal pval_true_df pval_g pval_i"  # the first is the best of a gene's variants

# The first that fits is taken, so a tool's more particular tables come before its others.
LAYOUTS = (
    Layout("DESeq2", "baseMean lfcSE", "pvalue", "lfcSE svalue"),
    Layout("edgeR", "logCPM", "PValue", "F LR logFC*"),
    Layout("limma", "AveExpr adj.P.Val", "P.Value", "t B F CI.L CI.R"),
    Layout("Cuffdiff", "sample_1 value_1", "p_value", "value_* significant", "sample_1 sample_2"),
    Layout("Seurat", "avg_log*FC pct.1 p_val_adj", "p_val", "pct.*", "cluster"),
    Layout("scanpy", "scores logfoldchanges pct_nz*", "pvals", "scores pct* pts*", "group"),
    Layout("MSstats", "issue ImputationPercentage", "pvalue", "SE", "Label"),
    Layout("Perseus", "*", "*Log*T-test*p-value* *Log*ANOVA*p-value*", "*T-test* *ANOVA*"),
    ADJUSTS_ALREADY,
    Layout("MAGeCK sgRNAs", "sgrna p.low", "p.twosided", "LFC score", "", "p.low p.high"),
    # With a p-value for each direction or condition, only the user knows which is meant.
    Layout("MAGeCK", "neg|score pos|score sgRNA", "*p-value", "neg* pos* *beta *z"),
    Layout("PLINK 2", "OBS_CT ERRCODE", "P LOG10_P NEG_LOG10_P", _GWAS),
    Layout("fastGWA", "SE_T P_noSPA", "P", _GWAS, "", "P_noSPA"),
    Layout("COJO conditional", "bC bC_se", "pC", "b bC", "", "p"),
    Layout("PLINK 1.9", "NMISS F_A", "P", _GWAS),
    Layout("REGENIE", "GENPOS A1FREQ", "P LOG10P*", _GWAS),
    Layout("SAIGE-GENE", "max_MAF", "Pvalue *Burden", _GWAS, "Group max_MAF", "*SKAT"),
    Layout("SAIGE", "MarkerID AF_Allele2", "p.value", _GWAS, "", "p.value.NA"),
    Layout("METAL", "MarkerName", "P-value log(P)", _GWAS),
    Layout("GWAS-SSF", "base_pair* effect_allele", "p_value neg_log_10_p*", _GWAS),
    Layout("tensorQTL cis", "*", "pval_beta pval_perm", "slope*", "", _QTL),
    Layout("tensorQTL interaction", "*", "pval_emt pval_gi", "b_g* b_i*", "", _QTL),
    Layout("tensorQTL nominal", "phenotype_id variant_id", "pval_nominal", "slope*"),
)

# The values of TEST that test a variant, in any table. PLINK's are the genotype, alone or by a
# covariate, and joint tests. REGENIE's are all but the covariates' own effects.
OF_A_VARIANT = (
    r"(ADD|DOM|REC|HOM|HET|DOMDEV)(x.+)?|Xx.+|(GENO|USER|FULL)_\d+DF|GENO|TREND|ALLELIC"
    r"|(ADD|DOM|REC)-(?!INT_).+|.*-INT_(SNP(x.+)?|\d+DF)|GENE_P.*"
)


def recognise(names: Sequence[str]) -> Layout | None:
    fitting = (x for x in LAYOUTS if matching(names, x.marks) and matching(names, x.pvalues))
    return next(fitting, None)
