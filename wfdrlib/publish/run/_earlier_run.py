"""What a folder holds of a notebook before it runs, to put back if the run does not finish.

A run from `Run.from_parameters` leaves the folder alone until its last cell. Other runs write as
they go, and any run may fail after its report.
"""

import re
from pathlib import Path
from typing import Any

from wfdrlib.experiments import records
from wfdrlib.publish.run._cells import run_names
from wfdrlib.publish.run._plan import Step

Versions = dict[str, tuple[int, int]]


def versions(folder: Path, files: list[str]) -> Versions:
    """What changes when a file is written again, even with the same content."""
    states = {file: (folder / file).stat() for file in files}
    return {file: (state.st_ino, state.st_mtime_ns) for file, state in states.items()}


def written_since(before: Versions, folder: Path, files: list[str]) -> list[str]:
    return [file for file, now in versions(folder, files).items() if now != before.get(file)]


class EarlierRun:
    """The files of one of the names under which a notebook writes."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._versions = versions(folder, self._files())
        self._contents = {file: (folder / file).read_bytes() for file in self._versions}
        self._outputs = records.earlier_outputs(folder, name)

    @classmethod
    def of(cls, folder: Path, step: Step) -> list["EarlierRun"]:
        return [cls(folder, name) for name in {step.source.stem, *run_names(step.notebook)}]

    def restore(self) -> None:
        self._remove_drafts()
        if versions(self._folder, self._files()) != self._versions:
            records.replace(self._folder, self._name, self._contents, obsolete=self._files())

    def supersede(self, step: Step) -> None:
        """Complete the new run's record, and remove the earlier files that it did not replace."""
        written = written_since(self._versions, self._folder, self._files())
        if not written and self._name != step.source.stem:
            return
        file = records.record_file(self._name)
        own = records.read_record(self._folder, self._name) if file in written else {}
        record = own | records.provenance() | self._about(step)
        record["outputs"] = [output for output in written if output != file]
        obsolete = set(self._outputs) - set(written)
        records.replace(self._folder, self._name, {file: records.record_bytes(record)}, obsolete)

    def _about(self, step: Step) -> dict[str, Any]:
        """The command has the notebook's file, where the kernel saw only the cells that ran."""
        cells, lesson = records.cell_digests(step.notebook), records.lesson_digests(self._name)
        return {
            "parameters": {k: v for k, v in step.values.items() if k not in records.NOT_RECORDED},
            "edited": None if lesson is None else set(cells) != lesson,
            "notebook_sha256": records.code_digest(cells),
        }

    def _files(self) -> list[str]:
        return records.files_named_for(self._folder, self._name)

    def _remove_drafts(self) -> None:
        """A kernel that is killed cannot remove the file that it was writing."""
        draft = re.compile(rf"\.[0-9a-f]{{8}}\.{re.escape(self._name)}[-.]")
        for path in [*self._folder.glob("figures/.*"), *self._folder.glob("claims/.*")]:
            if draft.match(path.name):
                path.unlink(missing_ok=True)
