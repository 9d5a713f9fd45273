"""The results of many runs, as tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bandits.studies.labels import column_names, kind_label, kinds_of, label, varying_columns
from bandits.studies.results.latex import latex_table
from bandits.studies.results.remarks import revision_notes
from bandits.studies.results.results import FilePath, Results
from bandits.studies.results.spread import Spread, SpreadName
from bandits.studies.results.tables import (
    Row,
    Summary,
    csv_bytes,
    final_regrets,
    heading_of,
    run_rows,
    spread_rows,
    summary_row,
    table_lines,
)
from bandits.studies.results.tex import mathematics
from bandits.studies.storage.format import write_atomically
from geometry.support.docstrings import shares_parameters


class Tabulated(Results):
    """Results with their tables. `Study` adds figures and saving."""

    def _outer_columns(self, summed: bool) -> Iterator[tuple[str, Row, Row]]:
        """Each label, with the columns that come before its results and the one that comes after."""
        blank = dict.fromkeys(column_names(self._manifest.settings))
        for name, setting in self.settings.items():
            columns = {heading_of(key, summed): value for key, value in (blank | setting.columns).items()}
            yield name, columns, {"regret_kind": kind_label(setting.kind)}

    def _rows(self, curves: bool, spread: Spread) -> Iterator[Row]:
        revisions = self.revisions
        for name, columns, kind in self._outer_columns(summed=spread.form != "seeds"):
            if spread.form == "seeds":
                column = "run_revision" if "revision" in columns else "revision"  # a grid may have the name
                for seed, run in self.runs[name].items():
                    last = kind | {column: revisions[name][seed]}
                    yield from (row | last for row in run_rows(columns, seed, run, curves))
            elif runs := list(self.runs[name].values()):
                yield from (row | kind for row in spread_rows(columns, runs, spread, curves))

    def table(self, curves: bool = False, *, spread: SpreadName = "seeds") -> list[Row]:
        """The results as rows.

        Parameters
        ----------
        curves : bool, default False
            Whether to give a row for each checkpoint, in place of the last one only.
        spread : {"seeds", "mean", "quartiles"} or (float, float), default "seeds"
            "seeds" gives a row for each run. With the others, or with two quantiles, one row sums up all the
            runs of a setting.

        Returns
        -------
        list of dict
            A run's row has the setting's columns, `seed`, `regret`, `expected_regret`, `loss`, `regret_kind`
            and `revision`; and `round` with `curves`, or else `bound`, `scale` and `seconds`.
        """
        return list(self._rows(curves, Spread.of(spread)))

    @shares_parameters(table)
    def frame(self, curves: bool = False, *, spread: SpreadName = "seeds") -> Any:
        """The rows of `table`, for pandas, which must be installed.

        Parameters
        ----------
        {curves, spread}

        Returns
        -------
        pandas.DataFrame
            The table.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("frame() needs pandas: pip install 'ew-bandits[pandas]'") from None
        return pandas.DataFrame(self.table(curves, spread=spread))

    @shares_parameters(table)
    def to_csv(self, path: FilePath, curves: bool = False, *, spread: SpreadName = "seeds") -> None:
        """Write the rows of `table` as CSV.

        Text that starts with =, +, - or @ gets a leading apostrophe, so that a spreadsheet does not evaluate
        it.

        Parameters
        ----------
        path : path
            The file to write.
        {curves, spread}
        """
        write_atomically(Path(path), csv_bytes(self._rows(curves, Spread.of(spread))))

    def to_latex(
        self,
        path: FilePath | None = None,
        *,
        expected: bool = False,
        spread: SpreadName = "mean",
        math: bool = False,
    ) -> str:
        """A LaTeX table of final regrets, for a document that has the package booktabs.

        Parameters
        ----------
        path : path, optional
            A file to write it to as well.
        expected : bool, default False
            Whether to show the expected regret, which is less noisy.
        spread : {"mean", "quartiles", "seeds"} or (float, float), default "mean"
            As in `summary`. Means have 95% intervals, and in bold are each problem's best and those that a
            paired t-test at 5% cannot tell from it.
        math : bool, default False
            Whether the parts of labels between dollar signs are mathematics. By default all is shown as
            typed.

        Returns
        -------
        str
            The table's source.
        """
        self._with_runs()
        finals = {
            setting: final_regrets(self.runs[name], expected) for name, setting in self.settings.items()
        }
        notes = revision_notes(self._manifest, self._outcomes)
        with mathematics(math):
            text = latex_table(finals, self.lineup, expected, Spread.of(spread), notes)
        if path is not None:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(Path(path), text.encode())
        return text

    def summary(self, *, spread: SpreadName = "mean") -> Summary:
        """A text table with each setting's final regret, its bound and the time of a round.

        Parameters
        ----------
        spread : {"mean", "quartiles", "seeds"} or (float, float), default "mean"
            "mean" for the mean with its standard error; "quartiles", or two quantiles such as (0.05, 0.95),
            for the median with those; "seeds" for every run.

        Returns
        -------
        str
            The table. Its attribute `rows` has the numbers, as a dict for each setting.
        """
        settings, form = self._manifest.settings, Spread.of(spread)
        tuned = [name for name in column_names(settings) if name in self.lineup.tuned]
        names = list(dict.fromkeys(["learner", *varying_columns(settings), *tuned]))
        title = label(settings[0], [name for name in column_names(settings) if name not in names])
        rows = [
            summary_row(columns, list(self.runs[name].values()), form) | kind
            for name, columns, kind in self._outer_columns(summed=True)
        ]
        lines = []
        for kind in kinds_of(settings):
            own = [row for row, setting in zip(rows, settings, strict=True) if setting.kind == kind]
            lines += table_lines(own, [heading_of(name, summed=True) for name in names], kind.name, form)
        return Summary.of(title, lines, self._notes(), rows)

    def _notes(self) -> list[str]:
        bounds = self.bound
        noted = self._group(lambda setting: setting.bound_note, (name for name in bounds if bounds[name]))
        notes = [
            f"bound ({note}): {'; '.join(dict.fromkeys(self.settings[name].learner for name in names))}"
            for note, names in noted.items()
            if note
        ]
        kinds = kinds_of(self._manifest.settings)
        notes += [f"This is {kind_label(kind)}." for kind in kinds if kind_label(kind) != kind.name]
        notes += revision_notes(self._manifest, self._outcomes)
        notes += [f"Failed: {name}, seed {seed}: {error}" for name, seed, error, _ in self.failures[:10]]
        if len(self.failures) > 10:
            notes.append(f"{len(self.failures) - 10} more runs failed.")
        return notes
