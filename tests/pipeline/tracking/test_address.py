from pathlib import Path

import pytest

from pipeline.folder.address import public, redact, sqlite_file, store_address

SECRET = [
    (
        "postgresql://me:hunter2@db/mlflow?sslmode=require",
        "postgresql://me@db/mlflow?sslmode=require",
    ),
    ("postgresql://me:hun@ter/2x@db/mlflow", "postgresql://me@db/mlflow"),
    ("postgresql://db/m?password=hunter2&sslmode=require", "postgresql://db/m?sslmode=require"),
    ("postgresql://db/m?user=me&password=hunter2", "postgresql://db/m?user=me"),
    ("https://me:hunter2@host:5000/", "https://host:5000"),
    ("https://hunter2@host", "https://host"),
    ("https://host?access_token=hunter2", "https://host"),
]


@pytest.mark.parametrize(("uri", "shown"), SECRET)
def test_an_address_loses_its_secrets_and_nothing_else(uri, shown):
    assert public(uri) == shown == public(shown)
    masked = redact(f"cannot reach {uri} today")
    assert "hun" not in masked and "2x" not in masked and masked.endswith(" today")


def test_a_password_is_masked_outside_its_address_too():
    assert redact("no host 'p@ss word'", "mysql://me:p%40ss%20word@db/m") == "no host '***'"


def test_a_path_with_an_at_sign_is_no_secret():
    uri = "sqlite:////home/me@lab/mlflow.db"
    assert public(uri) == redact(uri, uri) == uri


def test_the_environment_names_the_store_unless_the_command_does(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:5000")
    assert store_address(None, Path("/w")) == "http://127.0.0.1:5000"
    assert store_address("sqlite:///a/m.db", Path("/w")) == "sqlite:////w/a/m.db"


def test_a_path_is_taken_as_written_unless_only_its_decoded_folder_exists(tmp_path):
    def file(path, base=tmp_path):
        return sqlite_file(store_address(f"sqlite:///{path}", base))

    (tmp_path / "a b").mkdir()
    assert file("a%20b/m.db") == tmp_path / "a b/m.db"
    assert file("m.db", tmp_path / "a%20b") == tmp_path / "a%20b/m.db"
    (tmp_path / "a%20b").mkdir()
    assert file("a%20b/m.db") == tmp_path / "a%20b/m.db"
    assert file("why?x=1/m.db?timeout=5") == tmp_path / "why?x=1/m.db"
    assert store_address("sqlite:///m.db?timeout=5", Path("/w")).endswith("/w/m.db?timeout=5")
