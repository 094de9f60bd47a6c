"""The manual's examples run, and what it names exists."""

import dataclasses
import inspect
import operator
import re
import shlex
import warnings
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest

import fastlca as fl
from fastlca.cli import main
from fastlca.cli.dispatch import command_files, parser
from fastlca.cli.exits import ExitCode
from tests.manual import (
    COMMAND_LINE,
    PAGES,
    REFERENCE,
    ROOT,
    TUTORIAL,
    fences,
    first_cells,
    inline,
    listed,
    section,
    tokens,
)

RESULTS = (
    "Result",
    "LeastSquaresResult",
    "MonteCarloResult",
    "Comparison",
    "ModuleMatrix",
    "Optimum",
    "StudyResult",
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def command_lines(found):
    """The words after `fastlca` in each line of the shell blocks."""
    text = "".join(block.content for block in fences(found, "", "sh", "bash", "console"))
    lines = re.findall(r"^(?:\$ )? *fastlca (.+)", text.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def anchors(page):
    """As GitHub makes them."""
    found, names = tokens(page), []
    for at, token in enumerate(found):
        if token.type == "heading_open":
            text = "".join(child.content for child in found[at + 1].children)
            names.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
    repeats = (f"{name}-{names[:at].count(name)}" for at, name in enumerate(names))
    return {*names, *(name for name in repeats if not name.endswith("-0"))}


@cache
def options(command):
    parameters = parser(command).params
    return {"-h", "--help", *(name for p in parameters for name in (*p.opts, *p.secondary_opts))}


def unknown_words(words):
    command = words[0]
    if command in ("COMMAND", "...", "--help", "--version"):
        return []
    if command not in command_files():
        return [command]
    own = re.split(r" (?:\||&&|;) ", " ".join(words))[0]
    named = re.findall(r"(?<=[ \[])--?[a-z][a-z-]*", own)
    return [f"{command} {name}" for name in named if name not in options(command)]


def written(name, function):
    """A signature as the reference gives it: without types, and without `self`."""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return name + str(inspect.Signature(plain)).replace("'", '"').replace("<factory>", "{}")


def run(lines, capsys):
    assert lines
    for words in lines:
        assert main(words) == 0, f"fastlca {shlex.join(words)}\n{capsys.readouterr().err}"
        assert capsys.readouterr().out.strip(), f"fastlca {shlex.join(words)} shows nothing"


def save_files(page, folder, *languages):
    """Those that a page asks the reader to save, under the name in their first line."""
    for block in fences(tokens(page), *languages):
        name = block.content.partition("\n")[0].removeprefix("# ")
        (folder / name).write_text(block.content, encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page", [page for page in PAGES if fences(tokens(page), "python")], ids=lambda page: page.name
)
def test_python_blocks_run(page, folder):
    namespace = {"__name__": "__main__"}
    if page == TUTORIAL:
        save_files(page, folder, "csv")
        warnings.simplefilter("error", fl.FastLCAWarning)
    for block in fences(tokens(page), "python"):
        # The blank lines make a traceback point to the line in the page.
        exec(compile("\n" * (block.map[0] + 1) + block.content, page, "exec"), namespace)


def test_tutorial_commands_lead_to_a_report(folder, capsys):
    save_files(TUTORIAL, folder, "toml", "csv")
    real = command_lines(section(TUTORIAL, "With US LCI"))
    run([words for words in command_lines(tokens(TUTORIAL)) if words not in real], capsys)
    assert "Germany" in (folder / "power" / "report.html").read_text(encoding="utf-8")


def test_tutorial_commands_run_on_us_lci(data, folder, capsys):
    files = {"uslci.zip": "uslci-2020-jsonld.zip", "methods.zip": "traci-ipcc-jsonld.zip"}
    for name, source in files.items():
        (folder / name).write_bytes((data / "uslci" / source).read_bytes())
    run(command_lines(section(TUTORIAL, "With US LCI")), capsys)


@each_page
def test_commands_and_options_exist(page):
    spans = (code.content.split() for code in inline(tokens(page), "code_inline"))
    lines = [words[1:] for words in spans if words[1:] and words[0] == "fastlca"]
    lines += command_lines(tokens(page))
    assert [word for words in lines for word in unknown_words(words)] == []


def test_wrong_commands_and_options_are_noticed():
    assert unknown_words(["calculate", "db.h5"]) == ["calculate"]
    assert unknown_words(["calc", "DB", "-d", "a=-1", "[--draws", "N]"]) == ["calc --draws"]


@each_page
def test_python_names_exist(page):
    names = re.findall(r"\bfl\.([a-z_A-Z]+)", page.read_text(encoding="utf-8"))
    assert set(names) - {*fl.__all__, "NAME"} == set()


@each_page
def test_links_resolve(page):
    addresses = [link.attrs["href"] for link in inline(tokens(page), "link_open")]
    addresses += [image.attrs["src"] for image in inline(tokens(page), "image")]
    broken = []
    for address in addresses:
        scheme, _, path, _, anchor = urlsplit(address)
        if scheme:
            continue
        target = (page.parent / unquote(path)).resolve() if path else page
        if not target.exists() or (anchor and unquote(anchor) not in anchors(target)):
            broken.append(address)
    assert broken == []


@each_page
def test_named_source_files_exist(page):
    spans = (code.content for code in inline(tokens(page), "code_inline"))
    paths = [path for span in spans for path in re.findall(r"(?:\w+/)+\w+\.pyi?\b", span)]
    folders = (ROOT, ROOT / "fastlca")
    assert [path for path in paths if not any((top / path).exists() for top in folders)] == []


def test_every_command_is_in_the_table():
    rows = [row.split() for row in listed(COMMAND_LINE, "Commands")]
    assert sorted(words[0] for words in rows) == sorted(command_files())
    assert [word for words in rows for word in unknown_words(words)] == []


def test_shared_options_are_shared():
    names = [text.split()[0] for text in listed(COMMAND_LINE, "Shared options")]
    users = {name: sum(name in options(command) for command in command_files()) for name in names}
    assert min(users.values()) > 1, users


def test_every_exit_code_is_in_the_table():
    cells = first_cells(section(COMMAND_LINE, "Exit codes"))
    assert [int(cell.content) for cell in cells] == sorted(ExitCode)


def test_reference_has_every_public_name_with_its_signature():
    rows = {row.partition("(")[0]: row for row in listed(REFERENCE, "Functions and classes")}
    assert sorted(name.partition(".")[0] for name in rows) == sorted(fl.__all__)
    for name in rows.keys() - {"FastLCAError", "FastLCAWarning", "__version__", *RESULTS}:
        assert rows[name] == written(name, operator.attrgetter(name)(fl))


def attributes(title, owner):
    """The names that the reference lists for a class, after a check of its methods' signatures."""
    rows = {row.partition("(")[0]: row for row in listed(REFERENCE, title)}
    for name, row in rows.items():
        if row != name:
            assert row == written(name, getattr(owner, name))
    return set(rows)


@pytest.mark.parametrize("title", RESULTS)
def test_reference_has_every_attribute_of_a_result(title):
    def names(kind):
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        internal = {field.name for field in fields if field.metadata.get("internal")}
        return {*dir(kind), *(field.name for field in fields)} - internal

    kind = getattr(fl, title)
    own = names(kind) - names(kind.__base__)
    assert attributes(title, kind) == {name for name in own if not name.startswith("_")}


def test_attributes_in_the_reference_exist():
    database = fl.Database.from_matrices([[1]])
    module = fl.Module("m", {"0": 1}, {"heat": 1})
    for example in (database, fl.System(database), fl.Scenario("s"), module):
        assert attributes(type(example).__name__, example) <= set(dir(example))


def test_reference_has_every_environment_variable():
    code = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("fastlca/**/*.py"))
    variables = set(listed(REFERENCE, "Environment variables"))
    assert set(re.findall(r"FASTLCA_[A-Z_]+", code)) <= variables
    assert [name for name in variables if f'"{name}"' not in code] == []
