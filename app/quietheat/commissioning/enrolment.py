"""A folder of site files, as the sites of a fleet."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quietheat.control.controller import Controller
from quietheat.errors import InputError
from quietheat.evidence.week import ordinary_week
from quietheat.files import read_text
from quietheat.service.sites import documents
from quietheat.service.sites.registry import DEFAULT
from quietheat.service.sites.site_file import MAX_FILE_BYTES, SITE_FILE, SiteFile, beside, load_site_file

MOST_FILES = 20_000
_SPELLED = str.maketrans({"ß": "ss", "æ": "ae", "ø": "o", "ł": "l"})
# What a bridge's file, a profile and a project's own file have, and no site file.
_OTHER_KIND = re.compile(r"^\s*\[(unit|points|project|tool)[\].]", re.MULTILINE)


@dataclass(frozen=True)
class Enrolment:
    site: str
    path: Path
    body: dict[str, Any]
    """For ``PUT /sites/{site}``."""
    remark: str = ""

    @property
    def key_path(self) -> Path:
        return beside(self.path, "site-key")


def _title(path: Path) -> str:
    return unicodedata.normalize("NFC", path.resolve().parent.name if path.name == SITE_FILE else path.stem)


def site_name(path: Path) -> str:
    """The folder's name for a site.toml, and else the file's, in the letters that a URL takes."""
    plain = unicodedata.normalize("NFKD", _title(path).translate(_SPELLED)).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9._-]+", "-", plain).strip("._-")[:64]
    if not name or name == DEFAULT:
        raise InputError(f"{path}: gives no name for a site; rename it, with letters from a to z")
    return name


def site_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if name.lower().endswith(".toml") and name[0] != "."]
        if len(found) > MOST_FILES:
            raise InputError(f"{folder}: holds more than {MOST_FILES:,} .toml files")
    return sorted(found)


def _street_as_profile(site: SiteFile, folder: Path) -> dict[str, Any]:
    """The service cannot read a file of this machine. It gets the low line that plans would use, by the hour."""
    assert site.ambient
    by_day_dba = ordinary_week(site, site.ambient, folder).planning_dba.reshape(7, 24, -1).mean(axis=2)

    def points(days: slice) -> list[tuple[float, float]]:
        return [
            (hour + 0.5, round(float(level), 1))
            for hour, level in enumerate(np.mean(by_day_dba[days], axis=0))
        ]

    return {
        "profile_dba": points(slice(5)),
        "weekend_profile_dba": points(slice(5, 7)),
        "learn": site.ambient.learn,
    }


def enrolment(path: Path) -> Enrolment | None:
    """None for a file of another kind. InputError, which names it, for one that the service would refuse."""
    if _OTHER_KIND.search(read_text(path, MAX_FILE_BYTES)):
        return None
    site, model = load_site_file(path)
    name, remark = site_name(path), ""
    body = documents.stored(site) | {"model": model.to_dict()}
    if site.name is None and name != _title(path):
        body["name"] = _title(path)[:100]
    try:
        Controller(site, model)
        if site.ambient and site.ambient.recording:
            body["ambient"], remark = (
                _street_as_profile(site, path.parent),
                "its recording is sent as an hourly profile",
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return Enrolment(name, path, body, remark)


def enrolments(folder: Path) -> tuple[list[Enrolment], list[str]]:
    """Those that are sound, and what is wrong with the others."""
    by_name: dict[str, list[Enrolment]] = {}
    faults = []
    for path in site_files(folder):
        try:
            if found := enrolment(path):
                by_name.setdefault(found.site.lower(), []).append(found)
        except InputError as error:
            faults.append(str(error))
    for first, *others in by_name.values():
        faults += [f"{first.path} and {other.path} would both be the site {first.site}" for other in others]
    if not (by_name or faults):
        raise InputError(f"{folder}: holds no site file")
    return [first for first, *others in by_name.values() if not others], faults
