"""The `mosa` command. Each subcommand imports what it needs, so that help and slips are quick."""

from __future__ import annotations

import argparse
import gc
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from mosa_core.errors import EvaluationError, InputError
from mosa_core.version import __version__
from pipeline.folder.address import redact
from pipeline.plan.names import unknown
from pipeline.supported import complaint

if TYPE_CHECKING:
    from pipeline.plan.catalog import Catalog

_HELP = """\
usage: mosa COMMAND ...

Experiments on multiobjective simulated annealing, with the exact law beside the simulated one.

commands:
  mosa run [-m] key=value ...   run a cell, or with -m a grid; the same command resumes
  mosa tune key=range ...       search for good settings, and test them on unseen instances
  mosa status DIR               count done, failed and pending cells, also while a study runs
  mosa report DIR [--export]    build tables and report again from the study folder
  mosa sync DIR                 send MLflow whatever it lacks
  mosa ui [DIR]                 open MLflow's UI on loopback

{examples}
`mosa run --help` lists every problem, rule, schedule, algorithm and key.
Exit status: 0 all done; 1 some cell failed; 2 bad input; 130 interrupted.
"""
_EXAMPLES = """\
examples:
  mosa run study=quickstart
  mosa run -m problem=lotz problem.size=8,12,16 acceptance=product,sum,weak \\
              schedule=logarithmic,geometric chains=1000 steps=1e6
  mosa run --config-dir my +experiment=cooling
  mosa run problem=qap problem.file=KC10-2fl-1rl.dat algorithm=front
  mosa run -m problem=qap problem.file='mqap/KC10*.dat' problem.reference='mqap/*.PO'
  mosa run problem=python problem.file=my.py +problem.args.NAME=3
"""
_SWEEPS = """\
With -m, each combination of values is a cell (Hydra's override grammar):
  acceptance=product,sum    'problem.size=range(8,20,4)'    'schedule=glob(*)'
A list is one value: 'acceptance.weights=[1,2]'. Results go to outputs/<name>/report.html.
"""
_CONFIG_FLAGS = ("--config-dir", "--config-path", "--config-name")
_FLAGS = {
    "run": (
        *("--multirun", "--run", "--dry-run", "--cfg", "--resolve", "--package", "--info"),
        *(*_CONFIG_FLAGS, "--shell-completion", "--quiet", "--help"),
    ),
    "tune": ("--dry-run", *_CONFIG_FLAGS, "--quiet", "--help"),
}
"""The flags of the commands that take settings, for completion and for slips."""

_RANGES = """\
Sweeps of the problem's keys make the training set. Every other sweep or range is searched:
  acceptance=product,sum    'algorithm.population=range(2,33)'    'acceptance.alpha=interval(0,1)'

example:
  mosa tune problem=ubqp problem.size=40 steps=1e4 'problem.instance=range(0,10)' \\
            'tune.test=range(10,30)' acceptance=product,sum tune.metric=gap \\
            'schedule.start_factor=tag(log,interval(0.01,10))'
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        raise _HelpShown


class _HelpShown(Exception):
    """Takes the place of argparse's SystemExit, which a user's code can raise too."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours, and its imports make many objects but no garbage
        gc.set_threshold(50_000)
    try:
        if unsupported := complaint():
            raise InputError(unsupported)
        return _dispatch(words)
    except InputError as error:
        print(f"mosa: {redact(str(error))}", file=sys.stderr)
        return 2
    except MemoryError as error:
        from mosa_core.limits import out_of_memory

        print(f"mosa: {out_of_memory(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mosa: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `mosa run --help | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except _HelpShown:
        return 0
    except (EvaluationError, SystemExit) as error:
        from mosa_core.user.failure import failure

        exited = isinstance(error, SystemExit)
        said = failure(error, "before the command had finished") if exited else error
        print(f"mosa: {redact(str(said))}", file=sys.stderr)
        return 1


def _dispatch(words: list[str]) -> int:
    command, *rest = words or ["--help"]
    if command == "help" and rest:
        return _dispatch([rest[0], "--help"])
    if command in ("-h", "--help", "help"):
        print(_HELP.format(examples=_EXAMPLES), end="")
        return 0
    if command in ("-V", "--version"):
        print(f"mosa {__version__}")
        return 0
    if any(word in ("-sc", "--shell-completion") for word in words):
        from pipeline.plan.completion import shell_completion

        flags = {name: _FLAGS.get(name, ()) for name in _COMMANDS}
        print(shell_completion([word for word in words if "=" in word], flags))
        return 0
    if "=" in command or command in ("-m", *_FLAGS["run"]):
        raise InputError("settings follow a command: mosa run [-m] key=value ...")
    if command not in _COMMANDS:
        raise unknown("command", command, _COMMANDS)
    parser = _Parser(
        prog=f"mosa {command}",
        description=_COMMANDS[command].__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=command not in ("run", "tune"),
        allow_abbrev=False,
    )
    return _COMMANDS[command](parser, rest)


def _run(parser: _Parser, words: list[str]) -> int:
    """Run a cell, or a grid of cells. Finished cells are kept, so the same command resumes."""
    from pipeline.compute.process.pool import Pool
    from pipeline.display.text import warn
    from pipeline.plan.build import Draft
    from pipeline.plan.inspection import TOPICS, composed_config, information
    from pipeline.plan.manual import settings_help
    from pipeline.plan.request import read_overrides
    from pipeline.plan.saved import public_words
    from pipeline.session.planning import make_plan, planning
    from pipeline.tracking.process import head_start

    add = parser.add_argument
    add("settings", nargs="*", metavar="key=value", help="the keys are listed below")
    add("-m", "--multirun", action="store_true", help="sweep: a cell for each combination")
    add("--dry-run", action="store_true", help="list the cells and estimate time and disk")
    add("-r", "--run", action="store_true", help=argparse.SUPPRESS)  # Hydra's, for no -m
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the composed config and stop")
    add("--resolve", action="store_true", help="with --cfg: fill in ${...} and formulas")
    add("-p", "--package", metavar="KEY", help="with --cfg: print only this part")
    about = "say how the config is composed, and stop"
    add("-i", "--info", nargs="?", const="all", choices=TOPICS, metavar="TOPIC", help=about)
    _add_config_flags(parser)
    about = 'tab completion: eval "$(mosa -sc install=bash)"'
    add("-sc", "--shell-completion", action="store_true", help=about)
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("-h", "--help", "--hydra-help", action="store_true", help="show this text")
    # `--info key=value` has no topic, although a word follows the flag.
    ordered = sorted(
        words, key=lambda word: word in ("-i", "--info") and not set(words) & {*TOPICS}
    )
    args, strays = parser.parse_known_intermixed_args(ordered)
    if strays and strays[0].startswith("--experimental-rerun"):
        raise InputError("to repeat a study from the configs in its folder, write study=FOLDER")
    if strays:
        advice = "Settings take no dashes, as in steps=1000."
        raise unknown("flag", strays[0].partition("=")[0], _FLAGS["run"], advice)
    if args.package and not args.cfg:
        raise InputError("--package chooses a part of what --cfg job prints, so add that")
    catalog = _catalog(args)
    if args.help:
        print(parser.format_help(), _SWEEPS, _EXAMPLES, settings_help(catalog), sep="\n")
        return 0
    only_shown = bool(args.cfg or args.info)
    with Pool(warn) as pool, ExitStack() as stack:
        with planning(pool, args.quiet or only_shown, _asks_for_inline(args)):
            draft = Draft(read_overrides(args.settings, catalog, args.multirun), catalog)
            if only_shown:
                config = args.cfg and composed_config(draft, args.cfg, args.package, args.resolve)
                print(config or information(draft, args.info), end="")
                for note in draft.notes:
                    warn(f"Note: {note}")
                return 0
            command = shlex.join(["mosa", "run", *public_words(words, draft)])
            stack.enter_context(head_start(draft.wide["tracking.enabled"] and not args.dry_run))
            plan = make_plan(draft, command, pool)
        if args.dry_run:
            from pipeline.session.forecast import dry_run

            dry_run(plan, pool, args.quiet)
            return 0
        from pipeline.session.session import run_study

        return run_study(plan, args.quiet, pool)


def _add_config_flags(parser: _Parser) -> None:
    add = parser.add_argument
    about = "a folder with more options and experiment files"
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR", help=about)
    add("-cp", "--config-path", metavar="DIR", help="the folder of your own primary config")
    add("-cn", "--config-name", metavar="NAME", help="its name: config by default")


def _asks_for_inline(args: argparse.Namespace) -> bool:
    return not {"executor=inline", "hydra/launcher=basic"}.isdisjoint(args.settings)


def _catalog(args: argparse.Namespace, tuning: bool = False) -> Catalog:
    from pipeline.plan.catalog import Catalog

    return Catalog(args.config_dir, args.config_path, args.config_name, tuning)


def _tune(parser: _Parser, words: list[str]) -> int:
    """Search for good settings, and test the winner against the defaults. The command resumes."""
    from pipeline.compute.process.pool import Pool
    from pipeline.display.text import say, warn
    from pipeline.plan.manual import tuning_help
    from pipeline.plan.request import read_overrides
    from pipeline.plan.saved import public_words
    from pipeline.session.planning import planning
    from pipeline.tracking.process import head_start
    from pipeline.tune.planning import SearchDraft

    add = parser.add_argument
    add("settings", nargs="*", metavar="key=value", help="the keys are listed below")
    add("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)  # always on here
    add("--dry-run", action="store_true", help="check everything, show the ranges and stop")
    _add_config_flags(parser)
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("-h", "--help", action="store_true", help="show this text")
    args, strays = parser.parse_known_intermixed_args(words)
    if strays:
        advice = "Settings take no dashes, as in tune.trials=50."
        raise unknown("flag", strays[0].partition("=")[0], _FLAGS["tune"], advice)
    if args.help:
        print(parser.format_help(), _RANGES, tuning_help(), sep="\n")
        return 0
    catalog = _catalog(args, tuning=True)
    with Pool(warn) as pool, ExitStack() as stack:
        with planning(pool, args.quiet, _asks_for_inline(args)):
            search = SearchDraft(read_overrides(args.settings, catalog, multirun=True), catalog)
            command = shlex.join(["mosa", "tune", *public_words(words, search.draft)])
            tracked = search.draft.wide["tracking.enabled"] and not args.dry_run
            stack.enter_context(head_start(tracked))
            candidates = search.candidates(command, pool)
        from pipeline.tune.run import describe_search, run_search

        if args.dry_run:
            say("\n".join(describe_search(candidates)))
            return 0
        return run_search(candidates, args.quiet, pool)


def _status(parser: _Parser, words: list[str]) -> int:
    """Count a study's done, failed and pending cells. It works while the study runs."""
    parser.add_argument("folder", type=_folder, metavar="DIR", help="the study folder")
    args = parser.parse_args(words)

    from pipeline.display.status import show_status

    show_status(args.folder)
    return 0


def _report(parser: _Parser, words: list[str]) -> int:
    """Build a study's tables and report again, from its folder alone."""
    parser.add_argument("folder", type=_folder, metavar="DIR", help="the study folder")
    parser.add_argument(
        "--export",
        action="store_true",
        help="also write each figure as PDF, SVG, PNG and CSV, and tables as LaTeX and Markdown",
    )
    about = (
        "export only these: names of figures and tables, globs such as 'heat-*', a section, "
        "figures, tables or findings"
    )
    parser.add_argument("--only", action="append", metavar="NAME,...", help=about)
    about = "export only as pdf, svg, png, csv, tex or md; ioh writes the runs for IOHinspector"
    parser.add_argument("--format", action="append", metavar="FORMAT,...", help=about)
    about = "the setting that the table of results marks the others against, such as sum,geometric"
    parser.add_argument("--baseline", metavar="SETTING", help=about)
    args = parser.parse_args(words)

    from pipeline.report.render.selection import Selection

    export = (
        Selection.of(args.only, args.format) if args.export or args.only or args.format else None
    )

    from pipeline.session.rebuild import report_again

    try:
        report_again(args.folder, export, args.baseline)
    except OSError as error:
        raise InputError(f"cannot write to {args.folder}: {error.strerror or error}") from None
    return 0


def _sync(parser: _Parser, words: list[str]) -> int:
    """Send MLflow whatever it lacks of a study. Exit status 1 means that some is still unsent."""
    parser.add_argument("folder", type=_folder, metavar="DIR", help="the study folder")
    about = "tracking.uri=... and tracking.experiment=...; the study's own by default"
    parser.add_argument("settings", nargs="*", metavar="key=value", help=about)
    args = parser.parse_intermixed_args(words)
    given = _tracking_keys(args.settings, "tracking.uri", "tracking.experiment")

    from pipeline.session.colors import run_colors
    from pipeline.tracking.sync import sync

    uri, experiment = given.get("tracking.uri"), given.get("tracking.experiment")
    return sync(args.folder, uri, experiment, run_colors)


def _ui(parser: _Parser, words: list[str]) -> int:
    """Serve MLflow's UI on loopback, on the store in use or on that of one study."""
    about = "a study folder, and tracking.uri=... for another store"
    parser.add_argument("words", nargs="*", metavar="DIR", help=about)
    parser.add_argument("--port", type=int, help="MOSA_UI_PORT or 5000 if free, else any free one")
    args = parser.parse_intermixed_args(words)
    settings = [word for word in args.words if "=" in word and not os.path.isdir(word)]
    folders = [_folder(word) for word in args.words if word not in settings]
    if len(folders) > 1:
        parser.error("give one study folder at most")
    uri = _tracking_keys(settings, "tracking.uri").get("tracking.uri")

    from pipeline.tracking.ui import serve

    return serve(folders[0] if folders else None, uri, args.port)


def _folder(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _tracking_keys(words: list[str], *keys: str) -> dict[str, str]:
    from pipeline.plan.grammar import parse_values
    from pipeline.plan.types import OWN_TYPES
    from pipeline.plan.values import checked

    given = {}
    for word in words:
        key, _, text = word.partition("=")
        if key not in keys:
            raise unknown("key", key, keys)
        given[key] = checked(key, parse_values(key, text, OWN_TYPES[key])[0], None, OWN_TYPES[key])
    return given


_COMMANDS: dict[str, Callable[[_Parser, list[str]], int]] = {
    "run": _run,
    "tune": _tune,
    "status": _status,
    "report": _report,
    "sync": _sync,
    "ui": _ui,
}
