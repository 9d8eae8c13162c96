"""The commands that the stack runs before it serves, and the health check."""

import os
import subprocess
import sys

import pytest

from quietheat.cli.main import main
from quietheat.testbed import fmu
from tests.deploy.files import DEPLOY
from tests.deploy.local_compose import free_port
from tests.deploy.stand_ins import FMU, FMU_BLOB_ID, FMU_KEY, stored


@pytest.fixture
def quietheat(capsys, monkeypatch):
    """Runs a command. Returns its exit code and all that it printed."""
    for name in [name for name in os.environ if name.startswith(("QUIETHEAT_", "BOPTEST_", "AWS_"))]:
        monkeypatch.delenv(name)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        return stopped.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def store_fmu(quietheat, mirror, s3, monkeypatch):
    monkeypatch.setattr(fmu, "_RETRY_PAUSES_S", (0, 0))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test")
    usual = ["--url", mirror.url, "--blob-id", FMU_BLOB_ID, "--s3-url", s3.meta.endpoint_url]
    return lambda *changes: quietheat("store-fmu", *usual, *changes)


@pytest.mark.parametrize("region", ["us-west-1", "us-east-1"])
def test_the_fmu_is_stored_despite_a_cut_download_and_a_503(store_fmu, mirror, s3, region):
    mirror.faults = ["cut", 503]
    assert store_fmu("--region", region)[0] == 0
    assert stored(s3) == {FMU_KEY: FMU}


def test_a_damaged_stored_fmu_is_replaced(store_fmu, s3):
    store_fmu()
    s3.put_object(Bucket="boptest", Key=FMU_KEY, Body=FMU[:1000])
    assert store_fmu()[0] == 0
    assert stored(s3) == {FMU_KEY: FMU}


def test_a_failed_download_leaves_the_stored_fmu(store_fmu, s3):
    store_fmu()
    code, said = store_fmu("--blob-id", "0" * 40)
    assert code == 1
    assert FMU_BLOB_ID in said
    assert stored(s3) == {FMU_KEY: FMU}


@pytest.mark.parametrize(("faults", "requests"), [([404], 1), ([500, 500, 500], 3)])
def test_a_refused_download_names_the_status(store_fmu, mirror, s3, faults, requests):
    mirror.faults = list(faults)
    code, said = store_fmu()
    assert (code, mirror.requests, stored(s3)) == (1, requests, {})
    assert f"status {faults[0]}" in said


def test_an_oversized_download_is_refused(store_fmu, s3, monkeypatch):
    monkeypatch.setattr(fmu, "MAX_BYTES", len(FMU) - 1)
    assert "larger than" in store_fmu()[1]
    assert stored(s3) == {}


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [("--blob-id", "abc", "40 hex"), ("--url", "wrapped.fmu", "FMU's address"), ("--s3-url", "store", "S3")],
)
def test_bad_flags_are_named(store_fmu, mirror, flag, value, cause):
    code, said = store_fmu(flag, value)
    assert (code, mirror.requests) == (2, 0)
    assert cause in said


def test_missing_credentials_are_asked_for_and_not_searched_for(store_fmu, monkeypatch):
    monkeypatch.setattr(fmu, "_connect", lambda bucket: pytest.fail("it connected"))
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    code, said = store_fmu()
    assert code == 2
    assert "AWS_SECRET_ACCESS_KEY" in said


def test_a_key_is_random_private_unprinted_and_kept(quietheat, tmp_path):
    file, other = tmp_path / "keys" / "a", tmp_path / "b"
    code, said = quietheat("make-key", file)
    key = file.read_text().strip()
    assert (code, file.stat().st_mode & 0o777) == (0, 0o600)
    assert key not in said
    assert f"cat {file}" in said
    quietheat("make-key", file, "--replace")
    quietheat("make-key", other)
    assert key == file.read_text().strip() != other.read_text().strip()


def test_a_given_key_replaces_another_only_when_told_to(quietheat, tmp_path, monkeypatch):
    file = tmp_path / "key"
    file.write_text("old\r\n", encoding="utf-16")
    monkeypatch.setenv("QUIETHEAT_API_KEY", "old")
    assert quietheat("make-key", file)[0] == 0
    monkeypatch.setenv("QUIETHEAT_API_KEY", "new")
    assert quietheat("make-key", file)[0] == 2
    assert file.read_text(encoding="utf-16") == "old\n"
    assert quietheat("make-key", file, "--replace")[0] == 0
    assert file.read_text() == "new\n"


def test_a_file_that_is_no_key_is_left_alone(quietheat, tmp_path):
    file = tmp_path / "site.toml"
    file.write_text("a = 1\nb = 2\n")
    assert quietheat("make-key", file, "--replace")[0] == 2
    assert quietheat("make-key", tmp_path)[0] == 2
    assert file.read_text() == "a = 1\nb = 2\n"


def test_the_health_check_passes_on_200_alone(mirror):
    def probe(url):
        return subprocess.run(
            [sys.executable, DEPLOY / "healthcheck.py", url], capture_output=True
        ).returncode

    mirror.content, mirror.faults = b"", [503]
    assert [probe(mirror.url), probe(mirror.url), probe(f"http://127.0.0.1:{free_port()}/")] == [1, 0, 1]
