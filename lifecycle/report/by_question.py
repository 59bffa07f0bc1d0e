"""The findings and the limits, each put under the question that it bears on."""

from collections.abc import Iterator

from lifecycle.report.document import Alert, Answer, Block, Bullets, Part, Report, Section, Text, Topic
from lifecycle.report.terms import defined

# Answers that weigh several analyses, and so sum up what each of them says.
_POOLED = (Topic.UNEXPLAINED, Topic.HYDROSYSTEM, Topic.RELEASES, Topic.ACTIONS)
_MOST_PARAGRAPHS = 2  # from single analyses, under such an answer
_OTHER = "Other findings"
_SUBJECTS = {
    Topic.UNEXPLAINED: "On unexplained mortality",
    Topic.HYDROSYSTEM: "On the hydrosystem",
    Topic.RELEASES: "On hatchery releases",
    Topic.ACTIONS: "On the actions",
    Topic.POPULATIONS: "On the comparison of populations",
    Topic.CURVES: "On the stock-recruit curves",
    Topic.YIELD: "On the stock's yield",
    Topic.EFFECTS: "On what changes the recruits",
    Topic.FORECAST: "On the forecast",
    Topic.TRANSPORT: "On barged fish",
}


def findings(report: Report) -> list[Section]:
    """The terms come first, then any warning that belongs to no one question, and then the questions."""
    under: dict[str, list[Text | Alert]] = {}
    for finding in dict.fromkeys(report.findings):
        under.setdefault(_question_of(finding, report), []).append(finding)
    loose = under.get("", [])
    sections = [Section(Part.FINDINGS, "", tuple(one for one in loose if isinstance(one, Alert)))]
    for answer in sorted(report.answers, key=lambda answer: answer.topic):
        sections += _of_question(answer, under.pop(answer.question, []), report.is_long)
    others = tuple(one for one in loose if isinstance(one, Text))
    sections.append(Section(Part.FINDINGS, _OTHER if report.answers else "", others, appendix=report.is_long))
    if not report.findings and not report.answers:
        return [Section(Part.FINDINGS, "", (Text("This study states no findings; see its tables."),))]
    printed = [text for section in sections if not section.appendix for text in section.texts()]
    printed += [answer.question for answer in report.answers]
    return [Section(Part.FINDINGS, "", (defined(printed, report.terms),)), *sections]


def _question_of(finding: Text | Alert, report: Report) -> str:
    """Blank if the study does not ask it."""
    about = report.about.get(finding)
    return next((one.question for one in report.answers if about in (one.topic, one.question)), "")


def _of_question(answer: Answer, found: list[Text | Alert], is_long: bool) -> Iterator[Section]:
    def in_full(points: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(f"{point} {answer.details.get(point, '')}".strip() for point in points)

    paragraphs = tuple(one for one in found if isinstance(one, Text))
    moved = is_long or (answer.topic in _POOLED and len(paragraphs) > _MOST_PARAGRAPHS)
    blocks: list[Block] = [Text(answer.text, lead="The answer.")]
    if not moved:
        blocks += paragraphs
    blocks += [one for one in found if isinstance(one, Alert)]
    blocks.append(Bullets(in_full(answer.support), lead="For it"))
    blocks.append(Bullets(in_full(answer.doubts), lead="Against it, or in doubt"))
    blocks.append(Text(answer.settle, lead="What would settle it."))
    yield Section(Part.FINDINGS, answer.question, tuple(blocks))
    if moved:
        yield Section(Part.FINDINGS, answer.question, paragraphs, appendix=True)


def limits(report: Report) -> Iterator[Section]:
    """A limit stands under the first of its topics that the study answers."""
    answered = {answer.topic for answer in report.answers}
    groups: dict[Topic | None, list[str]] = {}
    for text, bearing in report.limits.items():
        topic = next((topic for topic in bearing.topics if topic in answered), None)
        groups.setdefault(topic, []).append(text)
    headings: dict[Topic | None, str] = {topic: _SUBJECTS[topic] for topic in Topic if topic in groups}
    if None in groups:
        headings[None] = "On the study as a whole" if headings else ""
    any_grave = any(bearing.overturns for bearing in report.limits.values())
    for topic, heading in headings.items():
        grave = tuple(text for text in groups[topic] if report.limits[text].overturns)
        lesser = tuple(text for text in groups[topic] if text not in grave)
        lead = "Lesser limits" if grave else ""
        yield Section(Part.LIMITS, heading, (Bullets(grave, lead="Could overturn the answer"),))
        yield Section(Part.LIMITS, heading, (Bullets(lesser, lead),), supporting=any_grave)
