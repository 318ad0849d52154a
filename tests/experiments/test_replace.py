"""A run's files replace the earlier run's together, or not at all."""

from pathlib import Path

import pandas as pd
import pytest

from wfdrlib.experiments import records
from wfdrlib.experiments._csv import csv_text, unguarded

RECORD = "claims/n.json"
EARLIER = {RECORD: b"old", "figures/n-a.png": b"old", "figures/n-gone.png": b"old"}
LATER = {RECORD: b"new", "figures/n-a.png": b"new", "figures/n-b.png": b"new"}


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
@pytest.mark.parametrize("failing", range(6))
def test_whichever_step_fails_the_earlier_run_stays_whole(tmp_path, monkeypatch, failing, error):
    records.replace(tmp_path, "n", EARLIER, [])
    rename, steps = Path.replace, iter(range(100))

    def rename_unless_failing(old, new):
        shown = {k: v for k, v in contents(tmp_path).items() if "/." not in k}
        assert RECORD not in shown or shown == EARLIER
        if next(steps) == failing:
            raise error
        return rename(old, new)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", rename_unless_failing)
        with pytest.raises(error):
            records.replace(tmp_path, "n", LATER, EARLIER)
    assert contents(tmp_path) == EARLIER
    records.replace(tmp_path, "n", LATER, EARLIER)
    assert contents(tmp_path) == LATER


def test_a_guarded_cell_is_read_back_as_it_was():
    cells = ["=1+1", "＝1", "-A1", "-1.5", "'a'", " @x", "\tx"]
    written = csv_text(pd.DataFrame({"claim": cells})).splitlines()[1:]
    assert [cell for cell in written if not cell.startswith("'")] == ["-1.5"]
    assert unguarded(pd.DataFrame({"claim": written}))["claim"].tolist() == cells
