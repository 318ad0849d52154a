"""What is known about the tables of the field's tools. A new entry needs a case in its tests."""

from collections.abc import Sequence
from typing import NamedTuple

from wfdrlib.tables._names import matching


class Layout(NamedTuple):
    """One tool's table. Each field but the first lists patterns of names, as `matching` takes."""

    name: str
    usual: str  # columns that mark the tool; of three or more, any one may be absent
    pvalues: str  # the raw p-values, best first. One that is named like a logarithm is log10 p
    family: str = ""  # their values tell one analysis from another
    invalid: str = ""  # they depend on the result, so are no covariates or weights
    passed_over: str = ""  # other p-values, which are known not to be the ones to test
    remark: str = ""  # what a user of this table should know

    def fits(self, names: Sequence[str]) -> bool:
        absent = [not matching(names, pattern) for pattern in self.usual.split()]
        return sum(absent) <= (len(absent) >= 3) and bool(matching(names, self.pvalues))


ADJUSTS_ALREADY = Layout("g:Profiler", "term_size query_size intersection_size", "p_value")
_CELLS = "Cells are not independent observations, so these p-values may be far too small."
_GWAS = "BETA OR T *STAT CHISQ F_A F_U L95 U95 Effect Direction odds_ratio AF_case AF_ctrl"
_QTL = "pval_nominal pval_true_df pval_g pval_i"  # the first is the best of a gene's variants
_SCANPY = "scores pct_nz* pts*"

# The first that fits is taken, so a tool's more particular tables come before its others.
LAYOUTS = (
    Layout("DESeq2", "baseMean log2FoldChange lfcSE", "pvalue", invalid="lfcSE svalue"),
    Layout("edgeR", "logCPM", "PValue", invalid="F LR logFC*"),
    Layout("limma", "AveExpr", "P.Value", invalid="t B F CI.*"),
    Layout("Cuffdiff", "test_id status value_1", "p_value", "sample_1 sample_2", "value_* sig*"),
    Layout("Seurat", "avg_log*FC pct.1 p_val_adj", "p_val", "cluster", "pct.*", remark=_CELLS),
    Layout("scanpy", "names scores logfoldchanges", "pvals", "group", _SCANPY, remark=_CELLS),
    Layout("MSstats", "Protein Label adj.pvalue", "pvalue", "Label", "SE"),
    Layout("Perseus", "", "*Log*T-test*p-value* *Log*ANOVA*p-value*", invalid="*T-test* *ANOVA*"),
    ADJUSTS_ALREADY,
    # With a p-value for each direction or condition, only the user knows which is meant.
    Layout("MAGeCK", "*fdr neg|score", "*p-value", invalid="neg* pos*"),
    Layout("MAGeCK mle", "Gene sgRNA *beta", "*p-value", invalid="*beta *z"),
    Layout("MAGeCK sgRNAs", "sgrna p.low p.high", "p.twosided", "", "LFC score", "p.low p.high"),
    Layout("PLINK 2", "*CHROM A1 OBS_CT", "P LOG10_P NEG_LOG10_P", "TEST", _GWAS),
    Layout("fastGWA", "AF1 SE_T P_noSPA", "P", "", _GWAS, "P_noSPA"),
    Layout("COJO conditional", "bC bC_se refA", "pC", "", "b bC", "p"),
    Layout("PLINK 1.9", "CHR SNP A1", "P", "TEST", _GWAS),
    Layout("REGENIE", "CHROM GENPOS ID", "P LOG10P*", "TEST", _GWAS),  # one for each trait
    Layout(
        "SAIGE-GENE", "Region Group max_MAF", "Pvalue *Burden", "Group max_MAF", "BETA*", "*SKAT"
    ),
    Layout("SAIGE", "MarkerID AF_Allele2 POS", "p.value", "", _GWAS, "p.value.NA"),
    Layout("METAL", "MarkerName Direction Allele1", "P-value log(P)", "", _GWAS),
    Layout("GWAS-SSF", "chromosome base_pair* effect_allele", "p_value neg_log_10_p*", "", _GWAS),
    Layout("tensorQTL cis", "", "pval_beta pval_perm", "", "slope*", _QTL),
    Layout("tensorQTL interaction", "", "pval_emt pval_gi", "", "b_g* b_i*", _QTL),
    Layout("tensorQTL nominal", "phenotype_id variant_id", "pval_nominal", "", "slope*"),
)

# By column, the values of the rows that are tests. They hold for any table that has such rows, so
# that a layout which is missed costs nothing. PLINK's are the genotype, alone or by a covariate,
# and joint tests; REGENIE's are all but the covariates' own effects; the last is Cuffdiff's.
_PLINK = r"(ADD|DOM|REC|HOM|HET|DOMDEV|X)(x.+)?|(GENO|USER|FULL)_\d+DF|GENO|TREND|ALLELIC"
_REGENIE = r"(ADD|DOM|REC)-(?!INT_).+|.*-INT_(SNP(x.+)?|\d+DF)|GENE_P.*"
TESTED_ROWS = {"TEST": f"{_PLINK}|{_REGENIE}", "status": "OK"}


def recognise(names: Sequence[str]) -> Layout | None:
    return next((layout for layout in LAYOUTS if layout.fits(names)), None)
