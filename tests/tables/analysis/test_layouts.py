"""Each tool's table, with made-up values under the header that the tool writes.

The layouts follow these sources.

- R's help: ?results in DESeq2 1.38, ?topTags in edgeR 3.40, ?topTable in limma 3.54, ?FindMarkers
  in Seurat 4.3 and ?gost in gprofiler2. scanpy's manual, on get.rank_genes_groups_df.
- The output of PLINK 1.90b6.26 and 2.00a3.5. METAL's ChangeLog and source.
- On GitHub: cole-trapnell-lab/cufflinks, Vitek-Lab/MSstats, cox-labs/coxdocs (Perseus's scale, but
  not its names), davidliwei/mageck2-doc, jianyangqt/gcta2_doc, rgcgithub/regenie,
  saigegit/SAIGE-doc, EBISPOT/gwas-summary-statistics-standard and broadinstitute/tensorqtl.
"""

import numpy as np
import pandas as pd
import pytest

from tests.tables.analysis.studies import doubt, doubts
from wfdrlib.tables import analyse
from wfdrlib.tables._names import pvalue_candidates
from wfdrlib.tables.analysis._layouts import LAYOUTS

P = np.array([0.0001, 0.004, 0.21, 0.48, 0.66, 0.91])
PLINK2 = "#CHROM POS ID REF ALT A1 TEST OBS_CT BETA SE T_STAT {} ERRCODE"
PERSEUS = "-Log Student's T-test p-value ko_wt"
CASES = [  # the layout, the header with the right column in brackets, and that column's values
    ("DESeq2", "baseMean log2FoldChange lfcSE stat [pvalue] padj", P),
    ("edgeR", "logFC logCPM F [PValue] FDR", P),
    ("limma", "logFC AveExpr t [P.Value] adj.P.Val B", P),
    ("Cuffdiff", "test_id gene sample_1 sample_2 status value_1 [p_value] q_value", P),
    ("Seurat", "[p_val] avg_log2FC pct.1 pct.2 p_val_adj cluster gene", P),
    ("Seurat", "[p_val] avg_logFC pct.1 pct.2 p_val_adj", P),
    ("scanpy", "group names scores logfoldchanges [pvals] pvals_adj", P),
    ("MSstats", "Protein Label log2FC SE Tvalue DF [pvalue] adj.pvalue issue", P),
    ("Perseus", f"Peptides;[{PERSEUS}];Student's T-test q-value ko_wt", -np.log10(P)),
    ("Perseus", "Peptides;[N: -Log ANOVA p value]", -np.log10(P)),
    ("g:Profiler", "query [p_value] term_size query_size intersection_size", P),
    ("MAGeCK", "id num neg|score [neg|p-value] neg|fdr", P),
    ("MAGeCK", "Gene sgRNA HL60|beta HL60|z [HL60|p-value] HL60|fdr", P),
    ("MAGeCK sgRNAs", "sgrna Gene score p.low p.high [p.twosided] FDR", P),
    ("PLINK 2", PLINK2.format("[P]"), P),
    ("PLINK 2", PLINK2.format("[LOG10_P]"), -np.log10(P)),
    ("PLINK 2", PLINK2.format("[NEG_LOG10_P]").replace("#", "X."), -np.log10(P)),
    ("PLINK 1.9", "CHR SNP BP A1 TEST NMISS BETA STAT [P]", P),
    ("PLINK 1.9", "CHR SNP BP A1 F_A F_U A2 CHISQ [P] OR", P),
    ("fastGWA", "CHR SNP POS A1 A2 N AF1 T SE_T P_noSPA BETA SE [P] CONVERGE", P),
    ("COJO conditional", "Chr SNP bp refA freq b se p n freq_geno bC bC_se [pC]", P),
    ("REGENIE", "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST [LOG10P] EXTRA", -np.log10(P)),
    ("SAIGE", "CHR POS MarkerID AF_Allele2 BETA [p.value] p.value.NA Is.SPA", P),
    ("SAIGE-GENE", "Region Group max_MAF [Pvalue] Pvalue_Burden Pvalue_SKAT", P),
    ("METAL", "MarkerName Allele1 Effect [P-value] Direction HetPVal", P),
    ("METAL", "MarkerName Allele1 Effect [log(P)] Direction logHetP", np.log10(P)),
    ("GWAS-SSF", "chromosome base_pair_location effect_allele beta [p_value]", P),
    ("GWAS-SSF", "chromosome base_pair_location effect_allele [neg_log_10_p_value]", -np.log10(P)),
    ("tensorQTL cis", "phenotype_id variant_id pval_nominal pval_perm [pval_beta] qval", P),
    ("tensorQTL cis", "gene_id num_var pval_nominal [pval_perm]", P),
    ("tensorQTL interaction", "phenotype_id variant_id pval_g pval_i [pval_gi]", P),
    ("tensorQTL interaction", "phenotype_id variant_id pval_g pval_i pval_gi [pval_emt]", P),
    ("tensorQTL nominal", "phenotype_id variant_id start_distance [pval_nominal] slope", P),
]


def filled(header, values, **cells):
    names = header.split(";" if ";" in header else " ")
    return {name.strip("[]"): values if "[" in name else cells.get(name, 0.5) for name in names}


def test_every_layout_has_a_case():
    assert {name for name, *_ in CASES} == {layout.name for layout in LAYOUTS}


@pytest.mark.parametrize(
    "header",
    [
        "id neg|score [neg|p-value] neg|fdr pos|score [pos|p-value] pos|fdr",
        "Gene sgRNA a|beta a|z [a|p-value] a|fdr [a|wald-p-value] a|wald-fdr",
        "CHROM GENPOS ID [LOG10P.Y1] [LOG10P.Y2]",
        f"[{PERSEUS}];[-Log Welch's T-test p-value a_b]",
    ],
)
def test_a_layout_with_several_analyses_in_columns_asks_which(saved, header):
    with pytest.raises(ValueError, match=r"several columns may hold.*pvalue="):
        analyse(saved(filled(header, P)))


def plink(*kinds):
    """Each variant has P under the first kind of test, and 1e-9 for AGE."""
    parts = [
        pd.DataFrame(filled(PLINK2.format("[P]"), P * 0 + 1e-9 if k == "AGE" else P, TEST=k))
        for k in kinds
    ]
    return pd.concat(parts).sort_index(kind="stable")


def test_cuffdiff_has_placeholders_and_a_family_in_two_columns(saved):
    header = "test_id sample_1 sample_2 status [p_value]"
    pairs = [
        ("a", "b", "OK", P),
        ("a", "c", "OK", P),
        ("b", "c", "OK", P),
        ("a", "b", "FAIL", P**0),
    ]
    parts = (filled(header, p, sample_1=a, sample_2=b, status=s) for a, b, s, p in pairs)
    table = saved(pd.concat(map(pd.DataFrame, parts)))
    assert "by='sample_1,sample_2'" in doubts(table)[0]
    analysis = analyse(table, method="bh", by="sample_1,sample_2")
    assert analysis.families["tests"].to_dict() == {"a, b": 6, "a, c": 6, "b, c": 6}
    assert analysis.warnings == []


@pytest.mark.parametrize(
    "name",
    [
        *("Sig.", "Sig. (2-tailed)", "Asymp. Sig. (2-tailed)", "Exact Sig. (1-sided)"),
        *("Two-Sided p", "Pr > |t|", "Pr > ChiSq", "ProbF", "Prob>|t|", "Prob > chi2", "P>t"),
        *("P>|z|", "Prob.", "Significance F", "Individual P Value", "p-level", "PR(>F)", "p-unc"),
    ],
)
def test_the_names_of_statistics_programs(name):
    assert pvalue_candidates(["outcome", "t", name, "Adj. Sig."]) == [name]


def test_names_that_are_more_often_something_else():
    assert pvalue_candidates(["sig", "prob", "Significant"]) == []
    assert pvalue_candidates(["Sig.", "p"]) == ["p"]


@pytest.mark.parametrize(("name", "header", "values"), CASES)
def test_the_layout_gives_the_column_and_its_scale(saved, name, header, values):
    analysis = analyse(saved(filled(header, values)), strict=False)
    assert dict(analysis.summary())["Layout"] == name
    np.testing.assert_allclose(analysis.result.pvalues, P)
    assert len(analysis.warnings) == (name == "g:Profiler")


@pytest.mark.parametrize("absent", ["", *PLINK2.replace("{} ", "").replace("TEST ", "").split()])
def test_plinks_covariates_are_no_tests_whichever_column_is_absent(saved, absent):
    table = saved(plink("ADD", "AGE", "PC1").drop(columns=absent, errors="ignore"))
    analysis = analyse(table, method="bh")
    assert np.flatnonzero(analysis.result.rejected).tolist() == [0, 3]
    assert dict(analysis.summary())["Tests"] == "6 (rows tested: 6 of 18)"


def test_flags_bring_them_back(saved):
    table = saved(plink("ADD", "AGE"))
    assert analyse(table, where={"TEST": "AGE"}).result.n_rejected == 6
    assert list(analyse(table, by="TEST").results) == ["ADD", "AGE"]


def test_several_kinds_of_test_are_several_families_without_the_covariates(saved):
    table = saved(plink("ADD", "AGE", "ADDxAGE"))
    assert "by='TEST'" in doubt(table)
    assert list(analyse(table, by="TEST").results) == ["ADD", "ADDxAGE"]


@pytest.mark.parametrize(
    ("header", "invalid", "valid"),
    [
        ("baseMean log2FoldChange lfcSE stat [pvalue]", "log2FoldChange lfcSE stat", "baseMean"),
        ("logFC AveExpr t [P.Value] B", "logFC t B", "AveExpr"),
        ("names scores [pvals] pct_nz_group length", "scores pct_nz_group", "length"),
        ("[p_val] avg_log2FC pct.1 pct.2 length", "avg_log2FC pct.1 pct.2", "length"),
        ("CHR SNP A1 MAF F_A OR [P]", "F_A OR", "MAF"),
    ],
)
@pytest.mark.parametrize("role", ["covariate", "weights"])
def test_a_layout_knows_the_columns_that_depend_on_the_result(saved, header, invalid, valid, role):
    table = saved(filled(header, P))
    for name in invalid.split():
        assert f"{name!r} comes from the same comparison" in doubt(table, **{role: name})
    assert doubts(table, **{role: valid}) == []
