"""Every command and example in README.md and docs/ runs.

A page's fenced blocks run in order, in this process. They share one Python namespace and one scratch
folder, which starts with copies of config/ and data/, like a fresh clone.

| Block | What happens |
|---|---|
| `python` | It is executed. |
| `sh` | Each line is run and must succeed: `geoufl ...`, `python -m geoufl ...` or `cd FOLDER`, |
| | joined by `&&` if need be. Any other command fails the test. |
| `console` | The same for lines that start with `$ `. The lines below one must appear in its output, in |
| | that order, white space aside. `...` stands for any text. |
| others | Only shown. They may not hold a geoufl command, and neither may an indented block. |

A comment on the line before a block changes that:

| Comment | Meaning |
|---|---|
| `<!-- file: customers.csv -->` | Write the block to that file, for later blocks to use. |
| `<!-- exit: 2 -->` | The block's commands must end with that status. |
| `<!-- not run: the reason -->` | For set-up and benchmarks. Scripts that it names must exist, and each |
| | such block is a test of its own, so `pytest -v` lists them with their reasons. |
"""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from geoufl.cli import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(
    r"^(?:<!-- (?P<marker>file|exit|not run): (?P<detail>[^\n]+?) -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
SHELLS = ("sh", "bash", "shell", "console", "bat", "powershell")


class Block(NamedTuple):
    line: int
    language: str
    text: str
    marker: str | None
    detail: str | None


def blocks(page):
    source = page.read_text(encoding="utf-8")
    for found in FENCED.finditer(source):
        line = source.count("\n", 0, found.start("text"))
        text = re.sub(f"(?m)^{found['indent']}", "", found["text"])
        yield Block(line, found["language"], text, found["marker"], found["detail"])


def commands(block):
    """Each command line of a shell block, with the lines of output shown for it."""
    text = block.text.replace("\\\n", " ")
    if block.language != "console":
        return [(line, []) for line in text.splitlines()]
    before, *parts = re.split(r"(?m)^\$ ", text)
    assert not before.strip(), "a console block starts with a `$ ` command"
    return [(line, shown) for line, *shown in map(str.splitlines, parts)]


def run_line(line, monkeypatch):
    for step in line.split(" && "):
        match shlex.split(step, comments=True):
            case []:
                pass
            case ["cd", folder]:
                monkeypatch.chdir(folder)
            case ["geoufl", *arguments] | ["python", "-m", "geoufl", *arguments]:
                if status := run(arguments):
                    return status
            case _:
                pytest.fail(f"`{step}` cannot run here: put `<!-- not run: the reason -->` above its block")
    return 0


def assert_shown(shown, output):
    remaining = (" ".join(line.split()) for line in output.splitlines())
    for line in filter(str.strip, shown):
        if line.strip() != "...":
            pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
            assert any(re.fullmatch(pattern, real) for real in remaining), f"{line!r} is not in:\n{output}"


def run_page(page, monkeypatch, capsys):
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        where = f"{page.name}, line {block.line}"
        if block.marker == "not run":
            continue
        if block.marker == "file":
            Path(block.detail).parent.mkdir(parents=True, exist_ok=True)
            Path(block.detail).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(compile("\n" * block.line + block.text, str(page), "exec"), namespace)
        elif block.language in SHELLS:
            for line, shown in commands(block):
                capsys.readouterr()
                status = run_line(line, monkeypatch)
                printed = capsys.readouterr()
                assert status == int(block.detail or 0), f"{where}: {line}\n{printed.err}"
                assert_shown(shown, printed.err + printed.out)
        else:
            assert not re.search(r"(?m)^(\$ )?geoufl [a-z-]", block.text), f"{where}: make this an sh block"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    for folder in ("config", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    assert not re.search(r"(?m)^ {4,}(\$ )?(geoufl|python|import) ", prose), "fence the indented example"
    assert not re.search(r"```|<!-- (file|exit|not run)", prose), "a fence or its comment is malformed"
    run_page(page, monkeypatch, capsys)


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=f"{page.name}: {block.detail}")
        for page in PAGES
        for block in blocks(page)
        if block.marker == "not run"
    ],
)
def test_a_block_that_is_not_run_names_real_files(block):
    assert not re.match(r"(\$ )?geoufl ", block.text), "a plain geoufl command can be run"
    named = re.findall(r"(?<![\w/.])(?:benchmarks|config|data|docs|tests|\.ci)[/\\][\w/.-]+", block.text)
    scripts = [name.replace("\\", "/") for name in named if name.endswith((".py", ".toml", "run"))]
    modules = [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", block.text)]
    assert [name for name in scripts + modules if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", FENCED.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_ci_runs_the_test_command_of_the_readme():
    [command] = [b.text for b in blocks(PAGES[0]) if b.language == "sh" and "pytest" in b.text]
    assert command.strip() in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize(
    "text",
    [
        "```sh\ngeoufl plan missing.toml\n```",
        "```sh\npip install geoufl\n```",
        "```console\n$ geoufl --version\ngeoufl 0.0.0\n```",
        "<!-- exit: 2 -->\n```sh\ngeoufl --version\n```",
        "```text\ngeoufl plan\n```",
        "```python\nassert 1 == 2\n```",
    ],
)
def test_a_wrong_page_is_caught(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("page.md").write_text(text, encoding="utf-8")
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        run_page(Path("page.md"), monkeypatch, capsys)
