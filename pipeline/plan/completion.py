"""Tab completion, installed as in any Hydra application: `eval "$(mosa -sc install=bash)"`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from glob import escape, glob
from itertools import pairwise

from mosa_core.errors import InputError
from pipeline.plan.catalog import GROUPS, Catalog
from pipeline.plan.hydra_keys import EXECUTORS, HONOURED
from pipeline.plan.types import type_of_default
from pipeline.plan.values import CHOICES

# Bash replaces only what follows the last = or :, so each answer loses what comes before that.
_BASH = """\
_mosa_complete() {
    local line="${COMP_LINE:0:$COMP_POINT}" IFS=$'\\n'
    local word="${line##* }"
    local kept="${word%"${word##*[=:]}"}"
    [[ -z $ZSH_VERSION && $COMP_WORDBREAKS == *=* ]] || kept=
    COMPREPLY=($(COMP_LINE="$line" "${line%% *}" -sc query=bash 2>/dev/null))
    COMPREPLY=("${COMPREPLY[@]#"$kept"}")
}
complete -o nospace -o default -F _mosa_complete mosa"""
_SCRIPTS = {
    "install=bash": _BASH,
    "install=zsh": f"autoload -Uz bashcompinit && bashcompinit\n{_BASH}",
    "install=fish": "complete -c mosa -a '(env COMP_LINE=(commandline -cp) mosa -sc query=fish)'",
    "uninstall=bash": "complete -r mosa; unset -f _mosa_complete",
    "uninstall=zsh": "compdef -d mosa; unset -f _mosa_complete",
    "uninstall=fish": "complete -e -c mosa",
}


def shell_completion(words: Sequence[str], flags: Mapping[str, Sequence[str]]) -> str:
    """Answer `-sc WORDS`. `flags` has each command, with its flags if it takes settings."""
    request = " ".join(words)
    if request in ("query=bash", "query=zsh", "query=fish"):
        return "\n".join(completions(os.environ.get("COMP_LINE", ""), flags))
    if request not in _SCRIPTS:
        raise InputError(
            'write eval "$(mosa -sc install=bash)", or the same with zsh, '
            "or `mosa -sc install=fish | source`. uninstall= removes it"
        )
    return _SCRIPTS[request]


def completions(line: str, flags: Mapping[str, Sequence[str]]) -> list[str]:
    """Return what the last word of a command line may become."""
    *before, word = [*line.split()[1:], *[""] * (line[-1:] == " ")] or [""]
    found: Iterable[str] = ()
    if not before:
        found = flags
    elif word.startswith("-"):
        found = flags.get(before[0], ())
    elif flags.get(before[0]):
        with contextlib.suppress(InputError):
            found = _settings(before, word)
    return sorted({each for each in found if each.startswith(word)})


def _settings(before: list[str], word: str) -> Iterable[str]:
    words = [part for each in before for part in (each.split("=", 1) if each[0] == "-" else [each])]
    pairs = list(pairwise(words))
    folders = [value for flag, value in pairs if flag in ("-cd", "--config-dir")]
    path = next((value for flag, value in pairs if flag in ("-cp", "--config-path")), None)
    catalog = Catalog(folders, config_path=path, tuning=before[0] == "tune")
    if before[-1] in ("-cn", "--config-name"):
        return catalog.files(".")
    if before[-1] in ("-cd", "--config-dir", "-cp", "--config-path"):
        return ()  # the shell offers its own file names
    signed, equals, text = word.partition("=")
    key = signed.lstrip("+~")
    if equals:
        earlier, comma, last = text.rpartition(",")
        return (f"{signed}={earlier}{comma}{each}" for each in _values(key, last, catalog))
    chosen = dict(each.lstrip("+").split("=", 1) for each in before if "=" in each)
    own = [each.name for folder in catalog.folders for each in folder.iterdir() if each.is_dir()]
    own = [name for name in own if catalog.is_group(name)]
    sign = signed.removesuffix(key)
    keys = [*own, *HONOURED, *(k for k, by in catalog.owners.items() if _applies(k, by, chosen))]
    ends = {key: "." if key.endswith((".args", ".params")) else "=" for key in keys}
    return (sign + key + end * (sign != "~") for key, end in ends.items())


def _applies(key: str, owners: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Once the line names a group's options, the keys of its others are left out."""
    group = key.partition(".")[0]
    named = {f"{group}={name}" for name in chosen.get(group, "").split(",")}
    return not owners or group not in chosen or "(" in chosen[group] or bool(named & set(owners))


def _values(key: str, start: str, catalog: Catalog) -> Iterable[str]:
    if key == "hydra/launcher":
        return EXECUTORS
    if key == "hydra.mode":
        return ("RUN", "MULTIRUN")
    if key in GROUPS or catalog.is_group(key):
        return catalog.files(key)
    if key in CHOICES:
        return CHOICES[key]
    if type_of_default(catalog.root.defaults.get(key)).flag:
        return ("true", "false")
    # By name, since asking for a key's type would import the options' code.
    if key not in ("study", "output") and not key.endswith(
        (".file", ".reference", ".data", ".dir")
    ):
        return ()
    files = [each + "/" * os.path.isdir(each) for each in glob(f"{escape(start)}*")]
    return [*files, *catalog.files("study")] if key == "study" else files
