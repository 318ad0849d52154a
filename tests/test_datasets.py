from wfdrlib import datasets


def test_wheat_has_the_published_totals():
    totals = datasets.wheat().sum(axis=1)
    assert (totals.size, totals.min(), totals.max()) == (778, 6, 911)


def test_the_rna_seq_tables_hold_pvalues_and_a_covariate():
    for table, rows in [(datasets.airway(), 33_469), (datasets.bottomly(), 13_932)]:
        assert table.columns.tolist() == ["pvalue", "log_mean_count"]
        assert table.pvalue.between(0, 1).sum() == rows


def test_the_tumour_tables_match():
    expression, calls = datasets.acc_expression(), datasets.acc_copy_number()
    assert expression.shape == (197, 77)
    assert expression.index.equals(calls.index)
    assert expression.columns.equals(calls.columns)


def test_durands_values_are_whole_and_his_bh_has_its_known_fdr():
    values = datasets.durand_plotted_values()
    assert len(values) == 362
    assert values.notna().all(axis=None)
    assert not values.drop(columns="value").duplicated().any()
    bh = values.query("procedure == 'BH'")
    exact = bh.eval("alpha * (m1 * pi0_1 + m2 * pi0_2) / (m1 + m2)")
    assert (bh.value - exact).abs().max() < 0.001
