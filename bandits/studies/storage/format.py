"""Version 1 of the results format, which docs/studies.md specifies. Every later release must read it."""

import dataclasses
import io
import json
import os
import re
import uuid
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bandits.core.simulation import Run
from bandits.studies.records import CURVES, FIGURES, Manifest, Notice, Outcome, Setting

FORMAT = "ew-bandits results"
VERSION = 1
MANIFEST = "manifest.json"
RUNS = "runs"
DRAFT_SUFFIX = ".partial"

_CURVES = ("rounds", *CURVES)
_ARRAYS = (*_CURVES, "best_action")
_RECORDS = ("actions", "mixability_gaps")  # optional
_SETTING_TYPES = {
    "id": str,
    "learner": str,
    "body": str,
    "dim": int,
    "losses": str,
    "horizon": int,
    "parameters": dict,
    "bound_note": (str, type(None)),
    "definition": dict,
}


def write_atomically(path: Path, content: bytes | memoryview, durable: bool = False) -> None:
    """Leave either the whole file or what was there before."""
    draft = path.with_name(f".{uuid.uuid4().hex}{DRAFT_SUFFIX}")
    try:
        with open(draft, "wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "configuration": manifest.configuration,
        "seeds": list(manifest.seeds),
        "environments": list(manifest.environments),
        "settings": [dataclasses.asdict(setting) for setting in manifest.settings],
        "bodies": manifest.bodies,
    }
    write_atomically(folder / MANIFEST, json.dumps(content, indent=1, allow_nan=False).encode(), durable=True)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        reason = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise ValueError(f"{folder} is not a results folder: {reason}")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{path} was not written by ew-bandits")
    if content.get("version") != VERSION:
        raise ValueError(
            f"{folder} has format version {content.get('version')!r}, and this release reads "
            f"version {VERSION}: upgrade ew-bandits"
        )
    try:
        settings = [_setting(fields) for fields in content["settings"]]
        seeds = [int(seed) for seed in content["seeds"]]
        environments = [dict(versions) for versions in content["environments"]]
        return Manifest(settings, seeds, dict(content["bodies"]), content["configuration"], environments)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: bad or missing entry {error}") from None


def _setting(fields: dict) -> Setting:
    for name, kind in _SETTING_TYPES.items():
        if not isinstance(fields[name], kind):  # type: ignore[arg-type]
            raise KeyError(name)
    if not re.fullmatch("[0-9a-f]{16}", fields["id"]):  # it names a folder
        raise KeyError("id")
    if not {"body", "losses"} <= fields["definition"].keys():
        raise KeyError("definition")
    code = fields.get("code")
    if code is not None:
        code = {
            role: {name: dict(part) for name, part in dict(own).items()} for role, own in dict(code).items()
        }
    former = None if fields.get("former") is None else dict(fields["former"])
    setting = Setting(**{name: fields[name] for name in _SETTING_TYPES}, code=code, former=former)
    _ = setting.kind  # raises if the comparator is unknown
    return setting


def run_path(folder: Path, setting_id: str, seed: int) -> Path:
    return folder / RUNS / setting_id / f"{seed}.npz"


def _error_path(path: Path) -> Path:
    return path.with_suffix(".error.txt")


def write_outcome(path: Path, outcome: Outcome) -> None:
    """Runs are not synced to disk: after a power cut the archive's checksums show which to make again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if outcome.run is None:
        text = f"{outcome.error}\n{outcome.traceback}"
        write_atomically(_error_path(path), text.encode(errors="replace"))
        return
    details = {name: getattr(outcome.run, name) for name in FIGURES}
    details["warnings"] = [notice.message for notice in outcome.notices]
    details |= {"regret_kind": outcome.run.kind.name, "revision": outcome.revision}
    details |= {"losses_revision": outcome.losses_revision} if outcome.losses_revision > 1 else {}
    arrays = {name: getattr(outcome.run, name) for name in _ARRAYS}
    arrays |= {name: record for name in _RECORDS if (record := getattr(outcome.run, name)) is not None}
    archive = io.BytesIO()
    np.savez(archive, details=np.array(json.dumps(details, default=float).encode()), **arrays)
    write_atomically(path, archive.getbuffer())
    _error_path(path).unlink(missing_ok=True)


def read_outcome(path: Path, setting: Setting, records: bool = True) -> Outcome | None:
    """None for a run that was never made; a ValueError if its file is damaged."""
    if not path.exists():
        if not _error_path(path).exists():
            return None
        error, _, traceback = _error_path(path).read_text("utf-8", errors="replace").partition("\n")
        return Outcome(None, error=error, traceback=traceback)
    with open(path, "rb") as file:
        return _read_run(file, path, setting, records)


def _read_run(file: BinaryIO, path: Path, setting: Setting, records: bool) -> Outcome:
    horizon = setting.horizon
    try:
        with zipfile.ZipFile(file) as archive:
            recorded = [name for name in _RECORDS if records and f"{name}.npy" in archive.namelist()]
            arrays: dict[str, Any] = {name: _member(archive, name) for name in (*_ARRAYS, *recorded)}
            details = json.loads(_member(archive, "details").item())
        if any(len(arrays[name]) != horizon for name in recorded):
            raise ValueError("its record does not fit the manifest")
        if len({arrays[name].shape for name in _CURVES}) != 1 or arrays["rounds"][-1] != horizon:
            raise ValueError("its curves do not fit the manifest")
        run = Run(**arrays, **{name: details[name] for name in FIGURES}, kind=setting.kind)
        notices = [Notice(str(message)) for message in details["warnings"]]
        revision, of_losses = (int(details.get(name, 1)) for name in ("revision", "losses_revision"))
        return Outcome(run, notices, revision=revision, losses_revision=of_losses)
    except MemoryError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds between them
        raise ValueError(f"{path} is damaged ({error})") from None


def _member(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
