"""The command's options and help."""

import argparse
import difflib
import re
from typing import Any, NoReturn

from bandits.cli import commands, listing
from bandits.plots.style import FORMATS
from bandits.studies.planning.entries import read_value
from bandits.studies.planning.environment import version

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}  # one or more values, and the flag may repeat
_RUN_EXAMPLES = """\
A learner, body or loss sequence is NAME or NAME:key=value,key=value, and the first
key may be left out. 'ew-bandits list' shows them all.

examples:
  ew-bandits run --body cube:5 --losses stochastic:gap=0.2 --learners ew scrible --horizon 10000
  ew-bandits run --body birk4.ine --losses hard --learners hit-and-run ball-walk --horizon 1e5
  ew-bandits run --body simplex:36 --losses prices:nyse_o.csv,holds=cumulative --learners eg ons
  ew-bandits run --body cube:5 --losses jumping:3 --learners restart:ew,every=2000 --horizon 10000
  ew-bandits run study.toml --delay 0 100 --observation gaussian:1
  ew-bandits run study.toml --out results/night
  ew-bandits run study.toml --seeds 2 --horizon 100 --grid dim=2,3

Runs are saved as they finish: the same command resumes a study, and more seeds extend it."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            close = difflib.get_close_matches(unknown[0], self._option_string_actions, n=1)
            self.error(f"unknown argument {unknown[0]!r}" + (f": did you mean {close[0]}?" if close else ""))
        return options, unknown

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def _assignment(text: str) -> tuple[str, list[Any]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE,VALUE, not {text!r}")
    if name.strip() in ("learner", "body", "losses"):  # labels, even where they look like numbers
        quoted = read_value(f"[{values}]") if values.startswith(('"', "'")) else None
        return name.strip(), quoted if isinstance(quoted, list) else values.split(",")
    listed = read_value(f"[{values}]")
    return name.strip(), listed if isinstance(listed, list) else list(map(read_value, values.split(",")))


def _spread(text: str) -> Any:
    return read_value(f"[{text.strip('[]() ')}]") if "," in text else text


def _line_style(text: str) -> tuple[str, dict[str, str]]:
    """The label may itself have colons and commas, and ":" is a dash."""
    if not (found := re.fullmatch(r"(.+):(\w+=[^,]+(?:,\w+=[^,]+)*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"write LABEL:color=black,linestyle=dashed, not {text!r}")
    return found[1], dict(part.split("=", 1) for part in found[2].split(","))


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ew-bandits",
        description="Exponential Weights for linear bandits and online learning on convex bodies.",
        epilog="Start with 'ew-bandits demo'. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"ew-bandits {version('ew-bandits')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, command: Any, **more: Any) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(name, help=command.__doc__, description=command.__doc__, **more)
        subparser.set_defaults(command=command)
        return subparser

    demo = add("demo", commands.demo)
    demo.add_argument("--out", metavar="DIR", default="results/demo", help="default: %(default)s")
    _add_size_options(demo)
    _add_work_options(demo)
    _add_report_options(demo)

    run = add("run", commands.run, epilog=_RUN_EXAMPLES)
    _add_study_options(run)
    _add_size_options(run)
    _add_work_options(run)
    _add_report_options(run)

    report = add("report", commands.report)
    report.add_argument("folder", metavar="DIR", help="a results folder")
    report.add_argument("--out", metavar="DIR", help="where to write; default: the results folder")
    _add_assignments(
        report, "--select", "keep only these values of a column, as in dim=4 or learner=ew,scrible"
    )
    report.add_argument(
        "--best", nargs="+", metavar="NAME", help="keep each learner's best values of these grid parameters"
    )
    report.add_argument(
        "--choose-on",
        type=read_value,
        metavar="N",
        help="choose the best on the first N seeds, or on [0,3,7], and report on the others",
    )
    _add_report_options(report)

    drop = add("drop", commands.drop_labels)
    drop.add_argument("folder", metavar="DIR", help="a results folder")
    drop.add_argument("labels", nargs="+", metavar="LABEL", help="as in the tables")
    _add_report_options(drop)

    merge = add("merge", commands.merge_folders)
    merge.add_argument("folders", nargs="+", metavar="DIR", help="results folders")
    merge.add_argument("--out", metavar="DIR", required=True, help="a new folder, or one to add to")
    _add_report_options(merge)

    names = add("list", listing.show)
    names.add_argument("kind", nargs="?", choices=listing.KINDS, help="default: all of them")
    return parser


def _add_assignments(parser: Any, flag: str, explanation: str) -> None:
    parser.add_argument(
        flag, type=_assignment, default=[], metavar="NAME=VALUES", help=explanation, **_SEVERAL
    )


def _add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", nargs="?", metavar="STUDY.toml", help="a study file; options replace its keys"
    )
    parser.add_argument("--out", metavar="DIR", help="the results folder; default: one under results/")
    group = parser.add_argument_group("what to run (each takes one or more)")
    group.add_argument(
        "--body",
        dest="bodies",
        metavar="FILE_OR_NAME",
        help="cube:5, simplex:36, a .ine or .ext file, ...",
        **_SEVERAL,
    )
    group.add_argument(
        "--losses",
        metavar="FILE_OR_NAME",
        help="stochastic, hard:bias=0.2, a .csv or .npy file, ...",
        **_SEVERAL,
    )
    group.add_argument(
        "--learners",
        metavar="NAME",
        help="ew, ball-walk, scrible, ew:particles=32,label=Mine, ...",
        **_SEVERAL,
    )
    group.add_argument(
        "--observation", metavar="NOISE", help="gaussian:0.5, binary, none (default)", **_SEVERAL
    )
    group.add_argument(
        "--delay",
        type=read_value,
        metavar="ROUNDS",
        help="20, geometric:20, a file with one for each round, ...; default: 0",
        **_SEVERAL,
    )
    _add_assignments(group, "--grid", "try each value of a parameter, as in dim=2,4,8")
    parser.add_argument(
        "--comparator",
        metavar="NAME",
        help="the best action over the whole horizon (final, the default), up to each round (running), in "
        "each round (dynamic), or between the sequence's changes (segments) or yours (segments:1000,2000)",
    )
    parser.add_argument(
        "--pseudo",
        action=argparse.BooleanOptionalAction,
        help="both sides pay each round's mean loss; default: with --comparator dynamic",
    )
    parser.add_argument(
        "--scale", type=float, help="what bandit losses are divided by; default: their largest size"
    )
    parser.add_argument(
        "--record", action=argparse.BooleanOptionalAction, help="save every round's action with each run"
    )
    parser.add_argument(
        "--replace",
        metavar="LABEL",
        help="first delete the saved runs of these learners, bodies or losses",
        **_SEVERAL,
    )
    parser.add_argument(
        "--check", action="store_true", help="validate the study and count its runs, but run nothing"
    )


def _add_size_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how much to run")
    group.add_argument(
        "--horizon",
        dest="horizons",
        type=read_value,
        metavar="T",
        help="rounds; for losses from a file, all of its rows by default",
        **_SEVERAL,
    )
    group.add_argument(
        "--seeds", type=read_value, metavar="N", help="run seeds 0 to N-1, or those in [3,4,5]; default: 10"
    )


def _add_work_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="local processes; default: every core, if it pays"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, as in tcp://HOST:8786")
    group.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="the bar; default: in a terminal"
    )


def _add_report_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tables and plots")
    group.add_argument(
        "--format", nargs="+", choices=FORMATS, default=["png"], help="of the plots; default: png"
    )
    group.add_argument("--bound", action="store_true", help="draw the theorems' bounds")
    group.add_argument("--loglog", action="store_true", help="logarithmic axes for the regret curves")
    group.add_argument("--expected", action="store_true", help="plot expected regret, which is less noisy")
    group.add_argument(
        "--spread",
        type=_spread,
        default="mean",
        metavar="FORM",
        help="of bands and cells: 'mean' (default), 'quartiles', two quantiles as in 0.05,0.95, or 'seeds'",
    )
    group.add_argument(
        "--curves", action="store_true", help="also write curves.csv, a row for each checkpoint"
    )
    group.add_argument("--latex", action="store_true", help="also write summary.tex, a booktabs table")
    group.add_argument("--math", action="store_true", help="set the parts of labels in $...$ as mathematics")
    group.add_argument("--against", metavar="NAME", help="also plot final regret against this grid parameter")
    group.add_argument(
        "--fit",
        action=argparse.BooleanOptionalAction,
        help="fitted slopes; default: for lines that follow a power law",
    )
    group.add_argument("--width", type=float, metavar="INCHES", help="of each figure, as 3.25 for a column")
    group.add_argument(
        "--style-sheet", metavar="FILE_OR_NAME", help="matplotlib's, as ggplot", default=[], **_SEVERAL
    )
    group.add_argument(
        "--line",
        type=_line_style,
        metavar="LABEL:KEY=VALUE",
        help="a learner's color, linestyle, linewidth or marker, as in ew:color=black,linestyle=dashed",
        default=[],
        **_SEVERAL,
    )
