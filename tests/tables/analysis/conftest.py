import pandas as pd
import pytest

from wfdrlib.tables import read_table


@pytest.fixture
def saved(tmp_path):
    """Columns, written to a file and read again, with their cells as they are spelt."""

    def saved(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "table.tsv", sep="\t", index=False, **options)
        return read_table(tmp_path / "table.tsv", as_text=True)

    return saved
