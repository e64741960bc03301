"""What `load` refuses beyond a wrong checksum."""

import json

import pytest

from tests.support import ROOT
from warmasv import load
from warmasv.data import storage

SAVED = ROOT / "tests" / "saved"


@pytest.mark.parametrize(
    ("opening", "limit", "message"),
    [
        (b"[", storage.MAX_FILE_BYTES, "limit of 100 MB"),
        (b'{"format": "warmasv", ', storage.MAX_SAVED_BYTES, "limit of 2,500 MB"),
    ],
)
def test_a_file_past_the_limit_is_refused_unread(tmp_path, opening, limit, message):
    with (tmp_path / "fit.json").open("wb") as file:
        file.write(opening)
        file.truncate(limit + 1)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "fit.json")


def test_the_larger_limit_holds_for_what_save_wrote(tmp_path, monkeypatch):
    fit = load(SAVED / "version-1-mle.json")
    monkeypatch.setattr(storage, "MAX_FILE_BYTES", 1000)
    fit.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").phi == load(SAVED / "version-1-mle.json").phi == fit.phi
    monkeypatch.setattr(storage, "MAX_SAVED_BYTES", 1000)
    with pytest.raises(ValueError, match="that load opens"):
        fit.save(tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("mle", lambda c: c.update(phi=0.9), ""),
        ("mle", lambda c: c.update(phi=[]), "phi is not a stationary list"),
        ("mle", lambda c: c.update(phi=[10**400]), "too large"),
        ("mle", lambda c: c.update(sigy="big"), "could not convert.*big"),
        ("mle", lambda c: c.pop("sigv"), "lacks 'sigv'"),
        ("mle", lambda c: c["data"]["values"].pop(), "labels"),
        ("mle", lambda c: c["data"]["values"].append("nan"), "finite numbers"),
        ("search", lambda c: c.update(ascents=[]), "no starts"),
    ],
)
def test_unsound_content_under_a_right_checksum(tmp_path, name, spoil, message):
    document = json.loads((SAVED / f"version-1-{name}.json").read_text())
    spoil(document["content"])
    storage.write(tmp_path / "fit.json", document["kind"], document["content"])
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        load(tmp_path / "fit.json")
