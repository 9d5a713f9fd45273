"""What the commands do. Each returns the exit status."""

import dataclasses
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bandits.comparing import carry_out
from bandits.studies.conditions import FEEDBACK_ROLES
from bandits.studies.planning.fingerprint import digest
from bandits.studies.planning.plan import Plan
from bandits.studies.planning.study_file import PLAIN_KEYS, plan_study
from bandits.studies.running.execution import one_blas_thread
from bandits.studies.storage.folder import discard
from bandits.studies.storage.format import MANIFEST, read_manifest
from bandits.study import Study, drop, load, merge
from geometry.support.progress import showing_progress
from geometry.support.wording import counted

if TYPE_CHECKING:
    from bandits.plots.report import ReportOptions

DEMO: dict[str, Any] = {
    "title": "ew-bandits demo",
    "body": "dodecahedron",
    "losses": "stochastic",
    "learners": [
        {"name": "hit-and-run", "label": "EW (hit-and-run)"},
        {"name": "ball-walk", "label": "EW (ball walk)"},
        {"name": "vertex-ew", "label": "VertexExpWeights"},
        {"name": "mean-play", "label": "mean-play"},
        {"name": "scrible", "label": "SCRiBLe"},
    ],
    "horizon": 10_000,
    "seeds": 10,
}


def demo(options: Namespace) -> int:
    """Compare two samplers, mean-play, SCRiBLe and VertexExpWeights on a dodecahedron."""
    folder = Path(options.out)
    with one_blas_thread(), showing_progress(options.progress):
        plan = plan_study(DEMO, _overrides(options))
        _checked(Study(plan.manifest, {}), options)
        # A demo is run afresh, in place of an earlier one. Any other study keeps its folder.
        saved = read_manifest(folder).configuration if (folder / MANIFEST).exists() else None
        if saved and saved.get("title") == DEMO["title"]:
            discard(folder)
        return _run_and_report(plan, folder, options)


def run(options: Namespace) -> int:
    """Run or resume a study, from a TOML file or from options, and write its tables and plots."""
    overrides = _overrides(options)
    if options.study is None:
        needed = {"bodies": "--body", "losses": "--losses", "learners": "--learners"}
        if missing := [flag for key, flag in needed.items() if key not in overrides]:
            raise ValueError(f"give a study file, or {' and '.join(missing)} (see 'ew-bandits run --help')")
    with one_blas_thread(), showing_progress(options.progress):
        plan = plan_study({} if options.study is None else options.study, overrides)
        _checked(Study(plan.manifest, {}), options)
        if options.check:
            plan.board.show()
            settings, seeds = len(plan.manifest.settings), len(plan.manifest.seeds)
            size = f"{counted(settings, 'setting')} with {counted(seeds, 'seed')}"
            print(f"The study is valid: {size}, {counted(settings * seeds, 'run')}.")
            return 0
        return _run_and_report(plan, Path(options.out or _default_folder(options, plan)), options)


def report(options: Namespace) -> int:
    """Write the tables and plots of a results folder again, without running anything."""
    study = load(options.folder).select(**dict(options.select))
    if options.best:
        study = study.best(*options.best, choose_on=options.choose_on)
    elif options.choose_on is not None:
        raise ValueError("--choose-on needs --best, with the parameters to choose")
    _report(study, Path(options.out or options.folder), options)
    return 0


def drop_labels(options: Namespace) -> int:
    """Delete the runs of some learners, bodies or losses from a results folder, and keep the others."""
    _checked(Study(read_manifest(Path(options.folder)), {}), options)
    _report(drop(options.folder, options.labels), Path(options.folder), options)
    return 0


def merge_folders(options: Namespace) -> int:
    """Gather the runs of several results folders in one, and write its tables and plots."""
    _report(merge(options.folders, options.out), Path(options.out), options)
    return 0


def _overrides(options: Namespace) -> dict[str, Any]:
    given = {key: value for key in PLAIN_KEYS if (value := getattr(options, key, None)) is not None}
    grid = dict(getattr(options, "grid", []))
    for role in FEEDBACK_ROLES:
        if values := getattr(options, role, None):
            if role in grid:
                raise ValueError(f"give either --{role} or --grid {role}=, not both")
            grid[role] = values
    return given | {"grid": grid}


def _default_folder(options: Namespace, plan: Plan) -> Path:
    """Named after the study file; without one, different studies get different folders."""
    if options.study:
        return Path("results", Path(options.study).stem)
    return Path("results", f"run-{digest(list(plan.jobs))[:8]}")


def _run_and_report(plan: Plan, folder: Path, options: Namespace) -> int:
    replace = getattr(options, "replace", None)
    study = carry_out(plan, folder, options.workers, options.scheduler, options.progress, replace)
    _report(study, folder, options)
    return 1 if study.failures else 0


def _checked(study: Study, options: Namespace) -> tuple[Study, "ReportOptions"]:
    """The study with the lines' styles, and the other options for its report. It needs no runs."""
    from bandits.plots.report import ReportOptions  # which imports matplotlib

    wanted = ReportOptions(*(getattr(options, field.name) for field in dataclasses.fields(ReportOptions)))
    wanted.check(study)
    for label, style in options.line:
        study = study.styled({label: style})
    return study, wanted


def _report(study: Study, folder: Path, options: Namespace) -> None:
    from bandits.plots.report import write_report

    study, wanted = _checked(study, options)
    print(study.summary(spread=wanted.spread), flush=True)
    written = write_report(study, folder, wanted)
    print(f"\nWritten to {folder}: {', '.join(path.name for path in written)}")
