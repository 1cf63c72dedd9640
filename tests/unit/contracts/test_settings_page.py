import re

import pytest

from taxishare.settings.sharing import Sharing
from taxishare.settings.terminal import Settings
from taxishare_cli.contracts.settings_page import settings_page
from tests.support.terminals import ROOT

PAGE = (ROOT / "docs" / "reference" / "settings.md").read_text(encoding="utf-8")


def test_the_committed_page_is_what_the_models_give():
    without_tables = re.sub(r"(-->\n)\n(\|.*\n)+", r"\1", PAGE)
    assert "`patience_s` |" not in without_tables
    assert settings_page(without_tables) == settings_page(PAGE) == PAGE, "run `make generate`"


def test_every_setting_is_described_on_the_page():
    for name, section in Settings.model_json_schema()["$defs"].items():
        for key, schema in section["properties"].items():
            if f"<!-- keys of tariff.{key} -->" not in PAGE:
                meaning = " ".join(schema.get("description", "none").split())
                row = rf"^\| `([\w.]+\.)?{key}` \|[^|]+\| {re.escape(meaning)} \|$"
                assert re.search(row, PAGE, re.M), f"{name}.{key}"


def test_a_setting_with_no_description_is_refused(monkeypatch):
    monkeypatch.setattr(Sharing.model_fields["seats"], "description", None)
    with pytest.raises(ValueError, match=r"sharing\.seats needs a docstring"):
        settings_page(PAGE)


def test_a_table_that_the_page_leaves_out_is_refused():
    with pytest.raises(ValueError, match="keys of queue"):
        settings_page(PAGE.replace("<!-- keys of queue -->", ""))
