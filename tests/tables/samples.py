"""A made-up table of eight tests. BH at 0.1 rejects the first four."""

import io

import pyarrow as pa
import pyarrow.parquet as pq

from wfdrlib.tables import analyse

GENES = [f"g{i}" for i in range(1, 9)]
MEANS = ["1320.5", "610.25", "88.5", "140.75", "19.5", "7.25", "2.5", "1.25"]
PVALUES = ["0.0002", "0.003", "0.021", "0.04", "0.25", "0.48", "0.66", "0.91"]
ADJUSTED = [0.0016, 0.012, 0.056, 0.08, 0.4, 0.64, 0.66 * 8 / 7, 0.91]
SHEET = [["gene", "mean", "pvalue"]]
SHEET += [[g, float(x), float(p)] for g, x, p in zip(GENES, MEANS, PVALUES, strict=True)]


def text(header="gene,mean,pvalue", row="{g},{x},{p}", genes=GENES, pvalues=PVALUES):
    cells = zip(genes, MEANS, pvalues, strict=True)
    return "\n".join([header, *(row.format(g=g, x=x, p=p) for g, x, p in cells)]) + "\n"


def with_commas(content):
    """As a spreadsheet saves it in much of Europe."""
    return content.replace(",", ";").replace(".", ",")


def parquet(content):
    """From rows under a header, or from a mapping of columns."""
    if isinstance(content, list):
        content = {name: cells for name, *cells in zip(*content, strict=True)}
    stream = io.BytesIO()
    pq.write_table(pa.table(content), stream)
    return stream.getvalue()


def pvalues(table, name=None, **options):
    """The p-values that `analyse` finds, by row."""
    return analyse(table, pvalue=name, strict=False, **options).result.pvalues


def assert_is_the_sample(table, genes=GENES):
    assert pvalues(table).tolist() == list(map(float, PVALUES))
    assert table.iloc[:, 1].tolist() == list(map(float, MEANS))
    assert table.iloc[:, 0].tolist() == genes
