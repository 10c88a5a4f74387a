import pytest

from crowd_tracker import documents
from crowd_tracker.documents import load_json, load_json_documents, load_xml
from crowd_tracker.errors import InputError


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "doc").write_text(text, encoding)
        return tmp_path / "doc"

    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_both_kinds_load_in_any_unicode_encoding(file, encoding):
    assert load_json(file('\n{"a": ["Süd", 1.5]}\r\n', encoding), 1) == {"a": ["Süd", 1.5]}
    text = '\n<?xml version="1.0" encoding="utf-16"?><k:a n="Süd &amp; Ost"><b>2</b></k:a>'
    root = load_xml(file(text, encoding), 1)
    assert (root.tag, root.get("n"), root.findtext("b")) == ("a", "Süd & Ost", "2")


def test_documents_may_follow_each_other(file):
    assert load_json_documents(file('[1]\n[]{"a": 2}\n'), 1) == [[1], [], {"a": 2}]


def test_the_nesting_may_reach_the_limit_and_brackets_in_strings_do_not_count(file):
    assert load_json(file("[" * 32 + '"\\\\", "\\"' + "[" * 50 + '"' + "]" * 32), 1)
    assert load_xml(file("<a>" * 32 + "</a>" * 32), 1).tag == "a"


@pytest.mark.parametrize(
    ("load", "text", "cause"),
    [
        (load_json, "[" * 33 + "]" * 33, "over 32 levels"),
        (load_json, "[" + "1," * 101 + "1]", "over 100 values"),
        (load_json, " " * 1000 + "1", "larger than 0.001 MB"),
        (load_json, '[{"a": 1},\n{"a', "line 2: the JSON is cut short"),
        (load_json, "[1, 'a']", "broken at \"'a'"),
        (load_json, '{"a": 1, "a": 2}', "the key 'a' twice"),
        (load_json, "[] []", "2 JSON documents"),
        (load_xml, "<a>" * 33 + "</a>" * 33, "over 32 levels"),
        (load_xml, "<a>" + "<b/>" * 100 + "</a>", "over 100 elements"),
        (load_xml, "<a>" + " " * 1000 + "</a>", "larger than 0.001 MB"),
        (load_xml, '<!DOCTYPE a [<!ENTITY e "1">]><a>&e;</a>', "not expanded"),
        (load_xml, '<!DOCTYPE a [<!ENTITY e SYSTEM "doc">]><a>&e;</a>', "not expanded"),
        (load_xml, "<a>\n<b", "line 2: the XML is cut short"),
        (load_xml, "<a></b>", "mismatched tag"),
    ],
)
def test_a_fault_is_named(file, monkeypatch, load, text, cause):
    monkeypatch.setattr(documents, "MOST_JSON_VALUES", 100)
    monkeypatch.setattr(documents, "MOST_XML_ELEMENTS", 100)
    with pytest.raises(InputError, match=f"doc: .*{cause}"):
        load(file(text), 0.001)
