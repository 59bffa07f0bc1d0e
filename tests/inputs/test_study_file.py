import numpy as np
import pytest

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.inputs.study_file import MAX_BYTES, read_study_file

TEXT = 'version = 1\ntitle = "Río “Grande”"\n\n[broods]\nfile = "data/broods.csv"\n'
SETTINGS = {"version": 1, "title": "Río “Grande”", "broods": {"file": "data/broods.csv"}}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "study.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_study_file(tmp_path / "study.toml")

    return read


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_every_unicode_form_gives_the_same_settings(read, encoding, mark, end):
    assert read((mark + TEXT.replace("\n", end)).encode(encoding)).settings == SETTINGS


def test_ansi_is_read_and_the_guess_is_stated(read):
    with pytest.warns(LifecycleWarning, match="Western European"):
        assert read(TEXT.encode("cp1252")).settings == SETTINGS


def test_curly_quotes_pasted_from_word(read):
    text = 'title\u00a0= “Bob’s creek”\nstocks = [‘a’, ‘b’]\nnote = "the “best” fit"'
    assert read(text).settings == {"title": "Bob’s creek", "stocks": ["a", "b"], "note": "the “best” fit"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\broods.csv"', "data/broods.csv"),
        (r'"C:\Users\ann\new\table.csv"', "C:/Users/ann/new/table.csv"),
        (r"'data\broods.csv'", "data/broods.csv"),
        (r'"data\\broods.csv"', "data/broods.csv"),
        (r'"\\server\share\b.csv"', "//server/share/b.csv"),
        (r'"\\\\server\\share\\b.csv"', "//server/share/b.csv"),
        (r'"r\u00edo.csv"', "río.csv"),
        (r"“data\returns.csv”", "data/returns.csv"),
    ],
)
def test_windows_paths(read, written, meant):
    text = f'a = {{ file = {written}, delimiter = "\\t" }}'
    assert read(text).settings == {"a": {"file": meant, "delimiter": "\t"}}


def test_only_paths_lose_their_backslashes(read):
    text = 'released = "runs\\ten.rls"\ndescription = "See\\nten.rls"'
    assert read(text).settings == {"released": "runs/ten.rls", "description": "See\nten.rls"}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("title = Snake River", "Put text in quotes"),
        ('title = "Snake River', "Close the quotes"),
        ("simulated = TRUE", "lower case"),
        ("years = 1975-1990", r"\[1975, 1990\]"),
        ("years = c(1975, 1990)", "square brackets"),
        ("rate = 0,85", "decimal point"),
        ("rate = .85", "0 before"),
        ("seed =", "Give a value"),
        ("version = 1", "given twice"),
        (r'title = "a\d"', "backslash"),
        ("[series.my flow]", "table heading"),
        ("title: x", "key = value"),
        ("title = __import__('os').getcwd()", "Put text in quotes"),
    ],
)
def test_a_syntax_error_names_its_line_and_fix(read, line, fix):
    with pytest.raises(InputError, match=f"study.toml, line 2: .*{fix}"):
        read(f"version = 1\n{line}\nlast = 1\n")


@pytest.mark.parametrize(
    ("content", "match"),
    [
        (b"PK\x03\x04\x00\x00", "not a plain text file"),
        (b"{\\rtf1 version = 1}", "not a plain text file"),
        (b"#" * (MAX_BYTES + 1), "too large"),
        (b"a = " + b"[" * 5000, "nested too deeply|line 1"),
    ],
    ids=["zip", "rtf", "large", "deep"],
)
def test_what_is_no_study_is_refused(read, content, match):
    with pytest.raises(InputError, match=match):
        read(content)


def test_notepads_added_extension_is_pointed_out(tmp_path):
    (tmp_path / "study.toml.txt").write_text("version = 1")
    with pytest.raises(InputError, match=r"saved it as study\.toml\.txt"):
        read_study_file(tmp_path / "study.toml")


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
def test_damaged_files_are_read_or_refused_by_name(read):
    rng = np.random.default_rng(1)
    refusals = []
    for _ in range(300):
        raw = bytearray(TEXT.encode(rng.choice(["utf-8", "utf-16"])))
        raw[rng.integers(len(raw))] = rng.integers(256)
        try:
            read(bytes(raw[: rng.integers(len(raw) * 2)]))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(refusal.startswith("study.toml") for refusal in refusals)
