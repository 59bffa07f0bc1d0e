from typing import Literal

import pytest
from pydantic import Field

from lifecycle.errors import InputError
from lifecycle.inputs.options import Source
from lifecycle.inputs.study_file import read_study_file
from lifecycle.support.problems import validated
from lifecycle.support.settings import Replicates, Settings, YearSpan


class Action(Settings):
    name: str
    survival: float = Field(default=1, gt=0, le=1)
    years: YearSpan | None = None


class Example(Settings):
    title: str = ""
    curve: Literal["ricker", "beverton-holt"] = "ricker"
    replicates: Replicates = 1
    series: dict[str, Source] = {}
    broods: Source | str | None = None
    actions: tuple[Action, ...] = ()


@pytest.fixture
def problems(tmp_path):
    def problems(text):
        (tmp_path / "s.toml").write_text(text)
        file = read_study_file(tmp_path / "s.toml")
        with pytest.raises(InputError) as caught:
            validated(Example, file.settings, "s.toml", file.lines)
        return [problem.removeprefix("s.toml, ") for problem in caught.value.problems]

    return problems


def test_every_problem_is_listed_in_file_order(problems):
    assert problems(
        """curve = "Riker"
        replicates = 5000000
        [[actions]]
        name = 4
        [[actions]]
        survival = 85
        years = [1990, 1975]
        [series."May flow"]
        fiel = "flow.csv"
        """
    ) == [
        "line 1: curve is \"Riker\". Give 'ricker' or 'beverton-holt'. Did you mean 'ricker'?",
        "line 2: replicates is 5000000. Give 200,000 or less.",
        "line 4: actions[1].name is 4. Give text in quotes.",
        "line 5: actions[2].name is missing. Add it.",
        "line 6: actions[2].survival is 85. Give 1 or less.",
        "line 7: actions[2].years: write the first year before the last, as in [1975, 1990].",
        "line 9: There is no setting 'fiel' in [series.May flow]. Did you mean 'file'?",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('Titel = "x"', "Did you mean 'title'?"),
        ("[serie.flow]", "line 1: There is no setting 'serie'. Did you mean 'series'?"),
        ('broods = { file = "b", shet = "1" }', "in [broods]. Did you mean 'sheet'?"),
        ("broods = 3", "Give a table of key = value settings, or text in quotes."),
        ('[actions]\nname = "a"', "Write the heading as [[actions]]"),
        ('actions = [{ name = "a", years = [1990] }]', "too few items"),
        ('actions = [{ name = "a", survival = nan }]', "a finite number"),
        ('[series.a]\nfile = "a"\nreplicates = 9', "move it above the first [table] heading"),
        ("zzz = 1", "The settings there are title, curve"),
    ],
)
def test_one_mistake_gives_one_message(problems, text, message):
    (problem,) = problems(text)
    assert message in problem


def test_settings_made_in_python_get_no_advice_about_headings():
    with pytest.raises(InputError) as caught:
        validated(Example, {"actions": {"name": "a"}, "series": {"flow": {"file": "f", "title": "", "encoding": "x"}}})
    assert "heading" not in str(caught.value)
    assert 'series.flow.encoding is "x": name an encoding' in str(caught.value)
