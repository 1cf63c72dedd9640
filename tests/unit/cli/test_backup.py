import json
import stat
from zipfile import ZipFile

import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare_cli.backup.archive import Saved, opened, writing
from taxishare_cli.backup.keyring import put_keyring, read_keyring

ONE = [Saved(5, b"lga", "堵车\n".encode()), Saved(3, None, b"\xff\x00"), Saved(9, b"", None)]
OTHER = [Saved(4, b"jfk", b"{}"), Saved(7, b"jfk", b"[]")]


@pytest.fixture
def file(tmp_path):
    with writing(tmp_path / "saved.zip") as writer:
        writer.add_keyring(b"{}")
        for partition, records in enumerate([ONE, OTHER]):
            with writer.part(topics.SETTLEMENTS, partition) as add:
                for record in records:
                    add(record)
    return tmp_path / "saved.zip"


def contents(path):
    with opened(path) as archive:
        return list(archive.records(topics.SETTLEMENTS)), archive.keyring


def test_any_record_comes_back_by_its_time_and_in_its_partitions_order(file):
    assert contents(file) == ([OTHER[0], *ONE[:2], OTHER[1], ONE[2]], b"{}")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_file_that_is_cut_short_or_has_a_wrong_byte_is_refused_or_reads_the_same(file):
    whole, expected, refused = file.read_bytes(), contents(file), 0
    for at in range(len(whole)):
        file.write_bytes(whole[:at])
        with pytest.raises(TaxishareError, match="damaged, partial or no backup"), opened(file):
            pass
        file.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        try:
            assert contents(file) == expected
        except TaxishareError:
            refused += 1
    assert refused > len(whole) / 2


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("taxishare.settlements/1.jsonl", lambda _: None, "it lacks taxishare.settlements/1"),
        ("taxishare.settlements/1.jsonl", lambda x: x.splitlines(True)[0], "not as it was saved"),
        ("keys.json", lambda _: b"[]", "keys.json is not as it was saved"),
        ("manifest.json", lambda _: json.dumps({"format": 2}), "a later release"),
        ("manifest.json", lambda x: x.replace(b'ments"', b'"'), "manifest.json.parts"),
    ],
)
def test_a_zip_that_was_packed_again_with_a_change_is_refused(file, name, change, cause):
    with ZipFile(file) as before, ZipFile(changed := file.with_name("changed"), "w") as after:
        for each in before.namelist():
            if data := change(before.read(each)) if each == name else before.read(each):
                after.writestr(each, data)
    with pytest.raises(TaxishareError, match=cause), opened(changed):
        pass


def test_no_file_is_overwritten_and_a_failed_backup_leaves_none(file):
    whole, late = file.read_bytes(), file.with_name("late")
    with pytest.raises(TaxishareError, match="never overwritten"), writing(file):
        pass
    with pytest.raises(TaxishareError, match="File exists"), writing(late):
        late.write_text("another's")
    with pytest.raises(KeyboardInterrupt), writing(file.with_name("stopped")):
        raise KeyboardInterrupt
    assert {x: x.read_bytes() for x in file.parent.iterdir()} == {file: whole, late: b"another's"}


def test_a_keyring_is_restored_only_where_there_is_none(tmp_path, monkeypatch):
    keyring = tmp_path / "data/keys.json"
    monkeypatch.setenv("TAXISHARE_KEYRING", str(keyring))
    assert read_keyring(None) is None
    with pytest.raises(TaxishareError, match="can't read the keyring"):
        read_keyring(keyring)
    assert "Wrote" in put_keyring(b"{}", None)
    assert "left as it is" in put_keyring(b'{"keys": []}', keyring)
    assert read_keyring(None) == b"{}"
