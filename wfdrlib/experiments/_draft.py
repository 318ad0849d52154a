"""What a run has made so far, and how it enters the output folder."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from wfdrlib.experiments.claims import OWN, Scorecard, write_scorecard
from wfdrlib.experiments.records import earlier_outputs, locked, record_bytes, record_file, replace


@dataclass
class Draft:
    """With `whole`, the files are held back until `finish`. Otherwise each is written at once."""

    folder: Path
    name: str
    whole: bool = False
    first_cell: int = 0  # the number of cells that the kernel had run when the draft began
    settings: Any = None
    own: Scorecard = field(default_factory=lambda: Scorecard(f"{OWN} (the project's own claims)"))
    procedures: set[str] = field(default_factory=set)  # those that have a row in some experiment
    _files: dict[str, bytes] = field(default_factory=dict)
    _written: set[str] = field(default_factory=set)
    _studies: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)

    def put(self, file: str, content: bytes) -> None:
        if self.whole:
            self._files[file] = content
            return
        with locked(self.folder):
            replace(self.folder, self.name, {file: content}, obsolete=())
        self._written.add(file)

    def put_studies(self, file: str, part: str, table: pd.DataFrame) -> None:
        """Several simulations may each add a `part` to one file. Adding it again replaces it."""
        parts = self._studies.setdefault(file, {})
        parts[part] = table
        stream = io.BytesIO()
        pd.concat(parts.values(), ignore_index=True).to_parquet(stream, index=False)
        self.put(file, stream.getvalue())

    def finish(self, record: dict[str, Any]) -> None:
        record = record | {"outputs": sorted({*self._files, *self._written})}
        files = self._files | {record_file(self.name): record_bytes(record)}
        with locked(self.folder) as alone:
            obsolete = earlier_outputs(self.folder, self.name) if self.whole else []
            replace(self.folder, self.name, files, obsolete)
            if alone and (self.folder / "scorecard.md").exists():
                write_scorecard(self.folder)  # it would show the verdicts of the earlier run
