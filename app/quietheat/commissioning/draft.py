"""A site's files as the answers give them: made and reviewed first, and only then written."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from quietheat import files
from quietheat.bridge.starter import bridge_file_text
from quietheat.building.model_file import save_model
from quietheat.commissioning.answers import Answers
from quietheat.commissioning.review import Review, review
from quietheat.commissioning.site_text import adds_water, model_of, site_text
from quietheat.commissioning.wiring import secrets_of, wiring_of
from quietheat.control.controller import Controller
from quietheat.errors import ConfigError, InputError
from quietheat.service.problems import field_problems, in_one_line
from quietheat.service.sites.site_file import SiteFile, beside, load_site_file


@dataclass(frozen=True)
class Draft:
    answers: Answers
    site_path: Path
    advisory: bool

    @property
    def _model_path(self) -> Path | None:
        """None if a given model serves as it stands. That is never changed, and is often this folder's model.json."""
        if adds_water(self.answers):
            return beside(self.site_path, "model-with-water.json")
        return None if self.answers.model else beside(self.site_path, "model.json")

    @property
    def bridge_path(self) -> Path | None:
        return beside(self.site_path, "bridge.toml") if self.answers.bridge else None

    @property
    def paths(self) -> list[Path]:
        """All that is written, but for the secrets."""
        return [path for path in (self.site_path, self._model_path, self.bridge_path) if path]

    @property
    def secret_paths(self) -> list[Path]:
        return [self.site_path.with_name(name) for name in secrets_of(vars(self.answers))]

    def _text(self, advisory: bool) -> str:
        model_path = self._model_path or (self.answers.model and self.answers.model.path)
        assert model_path
        return site_text(self.answers, self.site_path.parent, model_path, advisory)

    def review(self) -> Review:
        """Of the site under quietheat's control, even if it is to begin by watching."""
        data = tomllib.loads(self._text(advisory=False))
        try:
            site = SiteFile.model_validate(data)
        except ValidationError as error:
            problems = in_one_line(field_problems(error.errors(), data))
            raise ConfigError(f"these answers give no valid site: {problems}") from error
        return review(self.answers, site, Controller(site, model_of(self.answers)), self.site_path.parent)

    def write(self) -> list[tuple[Path, Path]]:
        """Gives each file that it replaced, with its copy. The site file comes last: without it there is no site."""
        answers, kept = self.answers, self._keep_earlier()
        for path, secret in zip(self.secret_paths, secrets_of(vars(answers)).values(), strict=True):
            files.write_secret(path, secret)
        if self._model_path:
            save_model(model_of(answers), self._model_path)
        if self.bridge_path:
            files.write_text(self.bridge_path, bridge_file_text(wiring_of(vars(answers))))
        files.write_text(self.site_path, self._text(self.advisory or answers.only_read))
        Controller(*load_site_file(self.site_path))
        return kept

    def _keep_earlier(self) -> list[tuple[Path, Path]]:
        answers, earlier = self.answers, list(filter(Path.exists, self.paths))
        for path in earlier:
            inputs = (answers.street, answers.model.path if answers.model else None)
            if any(isinstance(each, Path) and each.samefile(path) for each in inputs):
                raise InputError(f"--out: {path} is also an input")
        return [(path, Path(shutil.copy2(path, backup_of(path)))) for path in earlier]


def backup_of(path: Path) -> Path:
    """A name that is free, so that a second set-up does not cost the file that was edited by hand."""
    backup, count = path.with_name(f"{path.name}.bak"), 1
    while backup.exists():
        count += 1
        backup = path.with_name(f"{path.name}.{count}.bak")
    return backup
