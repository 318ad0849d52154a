"""One run of one notebook: its settings, the reader's requests, and its outputs."""

import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._files import bundled
from wfdrlib.experiments import _figures
from wfdrlib.experiments._csv import csv_text
from wfdrlib.experiments._draft import Draft
from wfdrlib.experiments._parameters import Parameters
from wfdrlib.experiments._settings import Allowed, SettingError, Settings, same
from wfdrlib.experiments.claims import ClaimsTable, Scorecard, judged
from wfdrlib.experiments.models import Draw
from wfdrlib.experiments.records import (
    NOT_RECORDED,
    code_digest,
    file_digests,
    lesson_digests,
    plain,
    provenance,
    running_kernel,
)
from wfdrlib.experiments.simulation import (
    MEASURES,
    Extra,
    Functions,
    Grid,
    Requests,
    Source,
    Tests,
    decisions,
    expand,
    load_measures,
    load_procedures,
    load_tests,
    means_table,
    studies_table,
    summarise,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_T = TypeVar("_T")
SCALES = ("quick", "paper")
_COLUMNS = {*MEASURES, "fdp", "study", "alpha", "m", "tests", "procedure", "replicates"}
_BARE_COMMA = re.compile(r",(?! )")  # "BH,oracle" is two names, and "ADDOW, true π₀" is one
_latest: dict[str, tuple[Parameters, Draft]] = {}  # in a kernel, of the last run of each name


class Run:
    """The checked parameters of a notebook. `name` prefixes the files that it writes.

    A notebook makes its run with `from_parameters`. A run that is made directly writes each file at
    once, as suits a script.

    Parameters
    ----------
    scale, seed, n_jobs, output_dir
        "quick" or "paper"; the root of the random streams; the processes; the folder of outputs.
    replicates
        Replaces the notebook's numbers of studies per setting.
    extra_procedures
        A Python file with ``PROCEDURES = {"name": f(draw, alpha)}``, or such a dict. Each returns a
        `Result` or True/False for each test, or None to sit out an experiment.
    extra_measures
        A file with ``MEASURES = {"name": f(draw, rejected)}``, or such a dict. Each returns a
        number for one study, or NaN to leave it out of the mean.
    tests
        How means become p-values, as in `simulate`, or a file with ``TESTS = f(rng, means)``.
    versus, per_study, figure_format
        The procedures from which to add paired differences; whether to save each study's values;
        "pdf" or "svg", to save each figure in that format too.

    Examples
    --------
    >>> run = Run("demo", scale="quick")
    >>> run.pick(quick=100, paper=1000)
    100
    >>> run.setting("m", None, 100), run.setting("rhos", 0.5, [0.0, 0.2], least=0, below=1)
    (100, [0.5])
    >>> run.unchanged("m"), run.changed
    (True, ['rhos'])
    """

    def __init__(
        self,
        name: str,
        *,
        scale: str = "quick",
        seed: int = 0,
        n_jobs: int = 1,
        output_dir: str | Path = "build",
        replicates: int | None = None,
        extra_procedures: Source = None,
        extra_measures: Source = None,
        tests: Tests = None,
        versus: str | Sequence[str] | None = None,
        per_study: bool = False,
        figure_format: str | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in _shared_parameters()}
        self.name = name
        self.scale = Allowed("scale", among=SCALES).like("", scale)
        self.seed = Allowed("seed", least=0).like(0, seed)
        self.n_jobs = n_jobs
        if n_jobs != -1:
            self.n_jobs = Allowed("n_jobs (or -1, for all cores)", least=1).like(1, n_jobs)
        self.output_dir = Path(output_dir)
        names = _BARE_COMMA.split(versus) if isinstance(versus, str) else versus
        self.versus = tuple(Allowed("versus").like([""], names)) if versus else ()
        self._replicates = None
        if replicates is not None:
            self._replicates = Allowed("replicates", least=2).like(2, replicates)
        self._extras = load_procedures(extra_procedures)
        self._measures = load_measures(extra_measures)
        self._tests = load_tests(tests)
        self._per_study = Allowed("per_study").like(False, per_study or False)
        form = Allowed("figure_format", among=_figures.FORMATS).like("", figure_format or "png")
        self._formats = ["png"] if form == "png" else ["png", form]
        taken = sorted(_COLUMNS.intersection(self._measures))
        self.require(not taken, f"the tables already have {taken}: rename your measure")
        self.changed: list[str] = ["tests"] if self._tests else []
        self._settings: dict[str, Any] = {}
        self._parameters = Parameters(
            given, file_digests([extra_procedures, extra_measures, tests])
        )
        self._draft = Draft(self.output_dir, name)
        running_kernel()  # which from here on notes the cells that run

    @classmethod
    def from_parameters(cls, name: str, namespace: Mapping[str, Any]) -> Self:
        """The run of a notebook, from those of the keywords of `Run` that are in its `globals()`.

        Its files enter the folder together, at `report` or `finish`. If a parameter changes, the
        run refuses to go on until it is made again. Made again with the same values, it continues.
        """
        run = cls(name, **{key: namespace[key] for key in _shared_parameters() if key in namespace})
        run._follow(namespace)
        return run

    def __getstate__(self) -> dict[str, Any]:
        """A model that mentions the run takes it to the workers, without the notebook's data."""
        return vars(self) | {"_parameters": Parameters({}, {}), "_draft": None}

    @property
    def own(self) -> Scorecard:
        """A `Scorecard` for claims that are the project's, and not a paper's."""
        return self._draft.own

    @property
    def extras(self) -> list[str]:
        """The names of the reader's procedures."""
        return list(self._extras)

    @property
    def measures(self) -> list[str]:
        """The names of the reader's measures."""
        return list(self._measures)

    @property
    def tests(self) -> str | None:
        """None for the paper's tests; else "two-sided", "t", "blocks", "ar1", "real" or "own"."""
        return self._tests.name if self._tests else None

    def pick(self, *, quick: _T, paper: _T) -> _T:
        """The value for this run's scale."""
        return paper if self.scale == "paper" else quick

    def replicates(self, *, quick: int, paper: int) -> int:
        """The reader's number of studies per setting, or else that of this run's scale."""
        return self._replicates or self.pick(quick=quick, paper=paper)

    def setting(
        self,
        name: str,
        value: Any,
        paper: Any,
        *,
        quick: Any = None,
        least: float | None = None,
        most: float | None = None,
        above: float | None = None,
        below: float | None = None,
        among: Collection[Any] | None = None,
        any_length: bool = False,
    ) -> Any:
        """The reader's `value`, checked; for None, the paper's value at this run's scale.

        The value must be of the kind of `paper`, and the limits hold for each entry. A list or
        array is a grid. A tuple keeps its order, and its length unless `any_length` is set.
        """
        usual = self.pick(quick=paper if quick is None else quick, paper=paper)
        allowed = Allowed(name, least, most, above, below, among, any_length)
        chosen = usual if value is None else allowed.like(paper, value)
        if not same(chosen, usual) and name not in self.changed:
            self.changed.append(name)
        self._settings[name] = chosen
        self._parameters.add(name, value)
        self._parameters.digests |= file_digests([chosen])
        return chosen

    def settings(self, **values: Any) -> Settings:
        """The settings in effect, as attributes of one object that cannot be changed."""
        for name, value in values.items():
            self._parameters.add(name, value)
        self._settings |= values
        self._parameters.digests |= file_digests(values.values())
        in_effect = plain([values, self._parameters.digests])
        if self._draft.settings not in (None, in_effect):
            self._use(None)
        self._draft.settings = in_effect
        return Settings(values, self._parameters.refuse_stale)

    def require(self, condition: Any, message: str) -> None:
        """Refuse the settings with this message, unless the condition holds throughout."""
        if not np.all(condition):
            raise SettingError(message)

    def check_names(self, procedures: Iterable[str]) -> None:
        """Refuse a `versus` or a reader's procedure that does not fit the notebook's own names."""
        ours = list(dict.fromkeys(procedures))
        for name in self._extras:
            self.require(name not in ours, f"{name!r} names two procedures: rename yours")
        known = [*ours, *self._extras]
        for name in self.versus:
            self.require(name in known, f"versus must be among {known}, not {name!r}")

    def unchanged(self, *names: str) -> bool:
        """Whether these settings, or else all of them and the tests, are the paper's."""
        for name in names:
            check.choice(name, "a setting's name", [*self._settings, "tests"])
        return not set(names or self.changed) & set(self.changed)

    def simulate(
        self,
        model: Callable[..., Draw],
        procedures: Functions,
        grid: Grid = None,
        *,
        name: str | None = None,
        studies: str | None = None,
        extras: bool = False,
        alpha: float | None = None,
        **keywords: Any,
    ) -> pd.DataFrame:
        """`simulate`, with this run's seed and workers. With a `name`, `save` the table.

        `extras` adds all that the reader asked for: procedures, measures, tests, `versus`, and each
        study's values, which are saved under `studies` or `name`.

        `alpha` is the experiment's level, if that is not the `alpha` of the options, of the grid or
        of this run's settings. Pass ``tests=None`` for a model that cannot take the reader's tests.
        """
        self._parameters.refuse_stale()
        usual = self._settings.get("alpha")
        procedures, requests = dict(procedures), Requests(self._draft.whole, alpha or usual)
        if extras:
            for label, procedure in self._extras.items():
                self.require(label not in procedures, f"{label!r} names two procedures: rename one")
                procedures[label] = Extra(procedure, alpha, usual)
            keep = self._per_study and bool(studies or name)
            requests = replace(
                requests, measures=self._measures, versus=self.versus, per_study=keep
            )
            keywords = {"tests": self._tests, **keywords}
        keywords = {"seed": self.seed, "n_jobs": self.n_jobs, "replicates": 1000, **keywords}
        settings = expand(grid, "grid")
        summaries = summarise(model, procedures, settings, requests, **keywords)
        table = means_table(summaries)
        if extras:
            self._draft.procedures.update(table["procedure"])
        if requests.per_study:
            file = self._file(f"{studies or name}-studies.parquet")
            part = repr(plain([settings, list(procedures), keywords.get("options")]))
            self._draft.put_studies(file, part if studies else "", studies_table(summaries))
        return table if name is None else self.save(table, name)

    def decide(
        self,
        pvalues: ArrayLike,
        procedures: Functions,
        *,
        alpha: float | Sequence[float],
        name: str | None = None,
        index: Any = None,
        **attributes: Any,
    ) -> pd.DataFrame:
        """Each test's decision on real data, by these procedures and by the reader's.

        A procedure gets a draw with `pvalues` and the `attributes`, but no `null`. A reader's that
        needs what the draw lacks is left out. The table has a row for each level and test: `test`
        (from `index`), `pvalue`, `covariate`, `alpha`, `m`, and a column for each procedure.
        """
        self._parameters.refuse_stale()
        levels = np.atleast_1d(alpha).tolist()
        table = decisions(
            pvalues,
            attributes,
            procedures,
            self._extras,
            levels=levels,
            index=index,
            seed=self.seed,
        )
        return table if name is None else self.save(table, name)

    def without_extras(self, table: pd.DataFrame) -> pd.DataFrame:
        """A simulation's table without the rows of the reader's procedures."""
        return table[~table["procedure"].isin(self.extras)]

    def save(
        self, table: pd.DataFrame, name: str, *, alpha: float | None = None, m: int | None = None
    ) -> pd.DataFrame:
        """Save a table's columns as ``figures/<notebook>-<name>.csv``, and return it.

        `alpha` and `m` become columns of the file, if the table has none of those names.
        """
        labels = {"alpha": alpha, "m": m}
        labels = {key: value for key, value in labels.items() if value and key not in table}
        self._put(self._file(f"{name}.csv"), csv_text(table.assign(**labels)).encode())
        return table

    def show(
        self,
        figure: "Figure",
        name: str,
        *,
        caption: str = "",
        alt: str = "",
        paper_figure: str = "",
    ) -> None:
        """Save a figure as ``figures/<notebook>-<name>.png`` and in `figure_format`, and show it.

        `caption` is Markdown, and `alt` describes the picture to those who cannot see it.
        `paper_figure` is what the paper calls it, such as "Fig. 3".
        """
        files = {form: _figures.rendered(figure, form) for form in self._formats}
        for form, content in files.items():
            self._put(self._file(f"{name}.{form}"), content)
        about = {"figure": f"{self.name}-{name}", "caption": caption, "alt": alt}
        _figures.show(figure, files["png"], about | {"paper_figure": paper_figure})

    def path(self, file: str) -> Path:
        """Where an output with this name and suffix will be."""
        return self.output_dir / self._file(file)

    @contextmanager
    def output(self, file: str) -> Iterator[Path]:
        """Yield a temporary path. What is written there becomes the run's output `path(file)`."""
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, file)
            self._put(self._file(file), Path(folder, file).read_bytes())

    def shipped(self, name: str) -> pd.DataFrame | None:
        """This notebook's table of the shipped paper-scale run. None if a setting was changed."""
        path = bundled("figures") / f"{self.name}-{name}.csv"
        return pd.read_csv(path) if path.is_file() and not self.changed else None

    def expect(self, condition: ArrayLike | Callable[[], ArrayLike], sentence: str) -> None:
        """Check a sentence of the lesson. The condition, or what it returns, must hold throughout.

        A failure is an error in the run that the lesson describes: seed 0, with nothing changed,
        added or edited. Any other run prints a note, and may lack the rows that a callable
        condition looks up.
        """
        added = self._replicates or self._extras or self._measures or self.versus
        as_written = not (self.seed or self.changed or added or self._has_other_code())
        try:
            truth = np.asarray(condition() if callable(condition) else condition)
        except Exception:
            if as_written:
                raise
            return
        if truth.size and truth.all():
            return
        if as_written:
            raise AssertionError(f"the output contradicts the lesson: {sentence}")
        if truth.size:
            print(
                f"Note: unlike the run that the text describes, this one does not show: {sentence}"
            )

    def report(self, *cards: Scorecard) -> ClaimsTable:
        """Save these claims and `own` as ``claims/<notebook>.csv``, `finish`, and show the claims.

        At changed settings, a bundled notebook's claims that were skipped are `not applicable`.
        Otherwise a quick run adds the verdicts of the paper-scale run that ships with the package.
        """
        claims = judged(
            self.name,
            (*(card for card in cards if card is not self.own), self.own),
            scale=self.scale,
            changed=self.changed,
            tests=self.tests,
        )
        self._put(f"claims/{self.name}.csv", csv_text(claims, "%.6g").encode())
        self.finish()
        return ClaimsTable(claims)

    def finish(self) -> None:
        """Replace the last run's files with this one's, and record it in ``claims/``."""
        self._parameters.refuse_stale()
        asked = dict.fromkeys([*self._extras, *self.versus])
        absent = [name for name in asked if name not in self._draft.procedures]
        for name in absent:
            print(no_row_note(name))
        self._draft.finish(self._record() | {"without_rows": absent})

    def _record(self) -> dict[str, Any]:
        kernel, given = running_kernel(), self._parameters.given
        return {
            "parameters": {k: v for k, v in given.items() if k not in NOT_RECORDED and _is_set(v)},
            "scale": self.scale,
            "seed": self.seed,
            "settings": self._settings | ({"tests": str(self._tests)} if self._tests else {}),
            "changed": self.changed,
            "edited": self._is_edited(),
            **provenance(),
            "notebook_sha256": code_digest(kernel.cells) if kernel else None,
            "files_sha256": self._parameters.digests,
        }

    def _has_other_code(self) -> bool:
        """Whether the run has a lesson's name, and code has run that is not the lesson's."""
        lesson, kernel = lesson_digests(self.name), running_kernel()
        return lesson is not None and (kernel is None or not lesson.issuperset(kernel.cells))

    def _is_edited(self) -> bool | None:
        """Whether other cells than the lesson's made the outputs. None if this is no lesson."""
        lesson, kernel = lesson_digests(self.name), running_kernel()
        if lesson is None or kernel is None:
            return None if lesson is None else True
        ran = {*kernel.cells[: kernel.setup], *kernel.cells[self._draft.first_cell :]}
        return self._has_other_code() or ran != lesson

    def _follow(self, namespace: Mapping[str, Any]) -> None:
        self._parameters.watch(namespace)
        earlier, draft = _latest.get(self.name, (None, None))
        self._use(draft if earlier and earlier.still_hold(self._parameters) else None)

    def _use(self, draft: Draft | None) -> None:
        """Go on with this draft, or begin one."""
        kernel = running_kernel()
        first_cell = len(kernel.cells) if kernel else 0
        self._draft = draft or Draft(self.output_dir, self.name, whole=True, first_cell=first_cell)
        if kernel:
            _latest[self.name] = self._parameters, self._draft
            kernel.before_cell[self.name] = self._parameters.compare

    def _put(self, file: str, content: bytes) -> None:
        self._parameters.refuse_stale()
        self._draft.put(file, content)

    def _file(self, name: str) -> str:
        return f"figures/{self.name}-{name}"


def no_row_note(procedure: str) -> str:
    """What a reader is told of a procedure that is in none of a run's tables."""
    return f"Note: no simulation has a row for {procedure}. It always sat out, or lacks its return."


def _shared_parameters() -> list[str]:
    return list(Run.__init__.__kwdefaults__ or ())


def _is_set(value: Any) -> bool:
    return not (value is None or value is False or (isinstance(value, str) and not value))
