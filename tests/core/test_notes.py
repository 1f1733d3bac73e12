import copy
import json
import logging
import pickle

from mml_opt.basics.notes import Note, collecting, inform, note_record, warn


def test_a_note_is_a_string_that_keeps_its_kind():
    note = Note("100% of 'it'", "spike", is_warning=True)
    assert note == "100% of 'it'" and json.loads(json.dumps([note])) == [note]
    for twin in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (twin, twin.kind, twin.is_warning) == (note, "spike", True)
    assert note_record(note) == {"kind": "spike", "text": "100% of 'it'"}
    assert note_record("plain") == {"kind": "note", "text": "plain"}


def test_notes_are_logged_and_collected_once(caplog):
    caplog.set_level(logging.INFO, "mml_opt")
    with collecting() as outer:
        inform("reading", "5% read")
        with collecting() as inner:
            warn("stale", "old")
            warn("stale", "old")
    warn("stale", "too late")
    assert (outer, inner) == (["5% read", "old"], ["old"])
    assert [(r.levelname, r.getMessage()) for r in caplog.records[:2]] == [
        ("INFO", "5% read"),
        ("WARNING", "old"),
    ]


def test_a_silenced_logger_does_not_hide_warnings(caplog):
    caplog.set_level(logging.ERROR, "mml_opt")
    with collecting() as heard:
        warn("stale", "old")
    assert [note.kind for note in heard] == ["stale"] and not caplog.records
