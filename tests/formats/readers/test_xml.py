"""What the XML formats share: safety, encodings, messages, archives and fuzzing."""

import io
import re

import py7zr
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import fastlca as fl
from fastlca.formats import safe_xml, sources
from tests.formats.building import impacts, write_zip
from tests.formats.mutation import assert_database_or_refusal, damaged_bytes
from tests.formats.readers.xml_samples import (
    KILN_CO2,
    activity_2,
    ecospold1,
    ecospold2,
    exchange_2,
    fields,
    ilcd,
    tag,
)

LIME = activity_2("kiln", exchange_2("lime", 2, "o0"), exchange_2("CO2", 4, "o4")).decode()
PADDING = f"<!--{' ' * safe_xml.HEAD_BYTES}-->"


@pytest.fixture(params=["whole", "streamed"])
def read(request, tmp_path, monkeypatch):
    """Reads one more member beside a sound release."""
    if request.param == "streamed":
        monkeypatch.setattr(safe_xml, "_WHOLE_BYTES", 0)

    def run(content):
        content = content if isinstance(content, bytes) else content.encode()
        return fl.read(
            write_zip(tmp_path / "x.zip", ecospold2() | {"datasets/kiln.spold": content})
        )

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "gb18030"]
)
def test_declared_encodings(read, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    content = (declaration + LIME.replace("the kiln", "four à chaux")).encode(encoding)
    assert "four à chaux" in read(content).processes["name"].tolist()


@pytest.mark.parametrize("start", ['\n\n<?xml version="1.0"?>', "<!-- <a> -->", PADDING])
def test_what_stands_above_the_root(read, start):
    assert impacts(read(start + LIME), {"lime": 2}) == pytest.approx([4])


@pytest.mark.parametrize("start", ["", PADDING])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(read, tmp_path, start, encoding):
    (own := tmp_path / "own.txt").write_text("private")
    for entity in ('"private"', f'SYSTEM "{own.as_uri()}"'):
        content = f"{start}<!DOCTYPE ecoSpold [<!ENTITY e {entity}>]>{LIME}"
        with pytest.raises(fl.FastLCAError, match=r"kiln.spold.*DOCTYPE"):
            read(content.replace("the kiln", "&e;").encode(encoding))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('amount="4"', 'amount="4,5"', "CO2", "'amount' of .* number with a point, not '4,5'"),
        ('amount="4"', 'amount="1_0"', "CO2", "should be a number"),
        ('amount="4"', 'amount="NaN"', "CO2", "should be a finite number"),
        ('amount="4"', "", "CO2", "has no 'amount'"),
        ("<outputGroup>4", "<outputGroup>9", "CO2", "'9' is unknown"),
        ("CO2</name>", "CO2</nam>", "CO2", "not well-formed.*mismatch"),
        ("the kiln", "four à chaux", "the kiln", "not in the encoding that it declares"),
        ("the kiln", "<a>" * 300, "the kiln", "deeper than the limit of 256"),
    ],
)
def test_refusals_name_file_line_and_cause(read, old, new, line, cause):
    number = LIME[: LIME.index(line)].count("\n") + 1
    with pytest.raises(
        fl.FastLCAError, match=f"x.zip, datasets/kiln.spold, line {number}: .*{cause}"
    ):
        read(LIME.replace(old, new).encode("latin-1"))


@pytest.mark.parametrize(
    ("limits", "content", "cause"),
    [
        ({"MAX_BYTES": 5000}, LIME + " " * 5000, "limit of 5,000 bytes"),
        ({"MAX_TAGS": 200}, LIME.replace("the kiln", "<a/>" * 200), "limit of 200 tags"),
        ({}, "", "it is empty"),
        ({}, "lime", "not well-formed"),
        ({}, LIME.replace("activityDataset", "other"), "no <activityDataset>"),
    ],
)
def test_limits_and_empty_files(read, monkeypatch, limits, content, cause):
    for name, value in limits.items():
        monkeypatch.setattr(safe_xml, name, value)
    with pytest.raises(fl.FastLCAError, match=f"kiln.spold.*{cause}"):
        read(content)


def test_a_file_of_another_format_is_not_skipped_in_silence(tmp_path):
    with pytest.warns(fl.FastLCAWarning, match="It is EcoSpold 2 among EcoSpold 1 files"):
        fl.read(write_zip(tmp_path / "x.zip", ecospold1() | {"a.spold": LIME.encode()}))


def seven_zip(members, **options):
    stream = io.BytesIO()
    with py7zr.SevenZipFile(stream, "w", **options) as archive:
        for name, content in members.items():
            archive.writestr(content, name)
    return stream.getvalue()


@pytest.mark.parametrize("sample", [ecospold1, ecospold2, ilcd])
def test_7z_is_read_and_leaves_nothing_behind(tmp_path, monkeypatch, sample):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "x.7z").write_bytes(seven_zip(sample() | {"empty.txt": b""}))
    assert impacts(fl.read(path), {"lime": 2}) == pytest.approx([KILN_CO2])
    assert list(tmp_path.iterdir()) == [path]


def test_7z_refusals(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "EXPANSION_FREE_BYTES", 0)
    with monkeypatch.context() as lax:
        lax.setattr(py7zr.py7zr, "check_archive_path", lambda name: True)
        escaping = seven_zip({"../a.xml": b"1"})
    for cause, content in {
        "leads out of the archive": escaping,
        "needs a password": seven_zip({"a.xml": b"1"}, password="word"),
        "expands more than": seven_zip({"a.xml": bytes(10**6)}),
        "damaged": seven_zip(ecospold2())[:-20],
    }.items():
        (tmp_path / "x.7z").write_bytes(content)
        with pytest.raises(fl.FastLCAError, match=f"x.7z.*{cause}"):
            fl.read(tmp_path / "x.7z")


ODD_TEXT = [
    "",
    " ",
    "0",
    "-1",
    "2",
    "4",
    "1e308",
    "-1e308",
    "1e-320",
    "INF",
    "NaN",
    "x",
    "lime",
    "co2",
]
SAMPLES = {
    "ecospold1": ecospold1(
        tag("allocation", fields(referenceToInputOutput=9), referenceToCoProduct=2, fraction=100),
        uncertaintyType=3,
        minValue=1,
        maxValue=9,
    ),
    "ecospold2": ecospold2(tag("lognormal", varianceWithPedigreeUncertainty=1)),
    "ilcd": ilcd(
        fields(uncertaintyDistributionType="log-normal", minimumAmount=1, maximumAmount=9),
        tag("allocations", tag("allocation", internalReferenceToCoProduct=1, allocatedFraction=50)),
    ),
}


def damaged_tree(draw, content):
    root = etree.fromstring(content)
    for _ in range(draw(st.integers(1, 3))):
        element = draw(st.sampled_from(list(root.iter())))
        action, parent = draw(st.integers(0, 5)), element.getparent()
        if action == 0 and parent is not None:
            parent.remove(element)
        elif action == 1 and parent is not None:
            parent.append(etree.fromstring(etree.tostring(element)))
        elif element.attrib:
            element.set(draw(st.sampled_from(element.keys())), draw(st.sampled_from(ODD_TEXT)))
        else:
            element.text = draw(st.sampled_from(ODD_TEXT))
    return etree.tostring(root)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=50)
@given(st.data())
def test_fuzz(tmp_path, name, data):
    members = dict(SAMPLES[name])
    member = data.draw(st.sampled_from([key for key in members if re.search("(?i)xml|spold", key)]))
    damage = data.draw(st.sampled_from([damaged_tree, damaged_tree, damaged_bytes]))
    members[member] = damage(data.draw, members[member])
    allocation = data.draw(st.sampled_from(["default", "mass", "substitution"]))
    assert_database_or_refusal(write_zip(tmp_path / "x.zip", members), allocation=allocation)


@pytest.fixture(scope="module")
def packed():
    return seven_zip(ecospold2())


@given(st.data())
def test_fuzz_7z(tmp_path, packed, data):
    (tmp_path / "x.7z").write_bytes(damaged_bytes(data.draw, packed))
    assert_database_or_refusal(tmp_path / "x.7z")
