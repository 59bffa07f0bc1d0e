"""Which of a table's columns is which of ours, and whether one that is left over could change a result."""

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher

import pandas as pd

from lifecycle.errors import InputError, caution, listing, setting
from lifecycle.validation import ages
from lifecycle.validation.headers import header_key, header_words, matching, name_key
from lifecycle.validation.spec import TableSpec, source_of
from lifecycle.validation.values import row_key

# Agencies' headers that have one meaning, as `header_key` writes them.
_ALSO_CALLED = {
    "year": "yr|(return|run|spawn|spawning|calendar|escapement)(year|yr)",
    "brood_year": "broodyr|brdyr|byear|by",
    "migration_year": "(mig|migration|outmigration|smolt)(year|yr)|outyr",
    "spawners": "(total|spawning)?escapement|esc|(total|numberof|n)spawners|spawner",
    "escapement": "(total|spawning)escapement|esc|(total|numberof|n)?spawners",
    "recruits": "totalrecruits|recruitment|recruit",
    "wild_fraction": "(frac|fraction|prop|proportion|p)wild|wild(frac|prop|proportion|share)|pnos",
    "hatchery_fraction": "(frac|fraction|prop|proportion|p)hatchery|hatchery(frac|prop|proportion|share)|phos",
    "harvest_rate": "exploitationrate",
    "total_run": "(total)?runsize",
    "repeat_fraction": "(frac|fraction|prop|proportion|p)(repeats?|kelts?)|(repeat|kelt)(frac|prop|proportion|share)",
}
_UNHEADED = re.compile(r"column \d+|Unnamed: \d+|\.\.\.\d+|X\.\d+|")  # as we, pandas and R name such a column
_FIRST_UNHEADED = ("column 1", "Unnamed: 0", "...1", "")
_OUR_MARKS = ("simulated", "ages_filled")
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")
_CATCH = re.compile(
    r"catch(?!ment)|harv|exploit|land(ings|ed)|fisher(y|ies)|\b(er|hr|u|f rate|sport|commercial|subsistence|tribal)\b"
    r"|\b(troll|(gill|set|drift|dip) ?net|seine|recreational|treaty|ceremonial|fsc|personal use|fishing mort\w*)\b"
    r"|^(total )?(net|take|removals|retained|kept|caught|yield|ertotal)$"
)
_RUN = re.compile(r"((tot|total|terminal|in ?river|inshore|wild|adult) )*(run|returns?)( size| total| to (?!spawn).*)?")
_ORIGIN = re.compile(
    r"wild(?!er|fire|life|cat)|hatch(?!ing)|natural|origin\b|^(n |p )?[wh] (spawn|obs|esc)"
    r"|\b(p ?)?[hn]o(r|sa?([ie]j)?)\b|\b((un)?marked|(un|ad ?)?clip(ped)?|strays?|enhanced)\b"
)
_A_LABEL = re.compile(r"\b(id|code|area|method|date|flag)$")  # 'Catch area' is a number, but not of fish
_WILD = re.compile(r"wild\b|natural origin|\b(p ?)?no(r|sa?([ie]j)?)\b")
_NOT_ORIGIN = re.compile(r"mortal|date|releas|\brel\b|smolt|surviv|\bsar\b")
_BROODSTOCK = re.compile(r"brood ?(stock|take|remov|collect)|^b take")
_DAMS = re.compile(r"\b(n|num)?dams?(count|passed)?\b|\bprojects\b")
_STOCK = re.compile(
    r"(common )?(stock|river|stream|creek|lake|population|pop|system|watershed|tributary|cu|conservation unit)"
    r" ?(name|id|code|no)?"
)
# These may change over one stock's years, so they are doubtful only where no year keeps the rows apart.
_PLACE = re.compile(r"(site|location|(sub)?basin|waterbody|district|species|esapop)(name|id|code)?")


def spelt(header: str, spec: TableSpec) -> str | None:
    """The column of `spec` that a header spells, in any case, spacing or punctuation."""
    if spec.kind(header):
        return header
    key = header_key(header)
    if name := next((name for name in spec.listed if header_key(name) == key), None):
        return name
    words = "_".join(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", header.lower()))
    return words if spec.kind(words) and "+" not in header and not ages.OCEAN_AGE.search(header) else None


def also_called(header: str, spec: TableSpec) -> str | None:
    key = header_key(header)
    return next((name for name, keys in _ALSO_CALLED.items() if name in spec.listed and re.fullmatch(keys, key)), None)


def by_other_names(headers: Iterable[str], spec: TableSpec, notes: list[str]) -> dict[str, str]:
    """Our name for each header that stands for a column which the table would otherwise lack."""
    present = set(headers)
    others = [header for header in headers if not spec.kind(header)]
    dated = any(header_key(header) == "year" for header in present)
    found: dict[str, list[str]] = {}
    for header in others:
        name = also_called(header, spec)
        needless = (name == "hatchery_fraction" and "wild_fraction" in present) or (
            dated and header_key(header) == "by"
        )
        if name and name not in present and not needless:
            found.setdefault(name, []).append(header)
    if "brood_year" in spec.required and "brood_year" not in {*present, *found}:
        found["brood_year"] = [h for h in others if header_key(h) in ("year", "yr")]
    renamed = {candidates[0]: name for name, candidates in found.items() if len(candidates) == 1}
    notes += [f"the column '{header}' was read as {name}." for header, name in renamed.items()]
    return renamed


def adopt(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    """A DataFrame under our column names, as the file reader would give it."""
    if all(spec.kind(column) or column in _OUR_MARKS for column in frame.columns):
        return frame
    names = {c: name for c in frame.columns if (name := spelt(str(c), spec)) and name not in frame}
    frame = frame.rename(columns=names) if names else frame
    names = by_other_names([str(column) for column in frame.columns], spec, [])
    return frame.rename(columns=names) if names else frame


def with_sums(table: pd.DataFrame, spec: TableSpec, notation: ages.Notation | None, notes: list[str]) -> pd.DataFrame:
    """Add up the age classes, or the recruits by age, that the headers show to belong together."""
    if spec.has_ages:
        as_ours = all(age.second is None and spec.kind(age.header) for age in ages.age_headers(table.columns))
        return table if as_ours else ages.by_total_age(table, notation, notes)
    if "recruits" in spec.required and "recruits" not in table:
        return ages.recruits_by_age(table, notes)
    if "recruits" in spec.required:
        ages.check_given_recruits(table)
    return table


def stock_like(table: pd.DataFrame) -> list[str]:
    """The columns, other than `stock`, whose headers suggest that they name stocks."""
    return [c for c in table.columns if _names_stocks(str(c))]


def _names_stocks(header: str) -> bool:
    return header_key(header) != "stock" and bool(_STOCK.fullmatch(" ".join(header_words(header))))


def check_lone_stock(table: pd.DataFrame, stock: str, source: str) -> None:
    """A stock was asked for in a table with no stock column. It is the whole table's name, or a mistake."""
    text = [c for c in table.columns if pd.api.types.infer_dtype(table[c]) in ("string", "categorical")]
    found = {c: {name_key(name) for name in table[c].dropna().unique()} for c in (*stock_like(table), *text)}
    if {name_key(stock)} in found.values():
        return
    holding = [c for c, names in found.items() if name_key(stock) in names] or stock_like(table)
    if doubtful := holding or [c for c, names in found.items() if 1 < len(names) <= len(table) / 2]:
        raise InputError(
            f"{source} has no stock column, so '{stock}' cannot be chosen. If '{doubtful[0]}' names the stocks, map it "
            f"with `columns` (--columns {_argument(f'stock={doubtful[0]}')}). To name the whole table, use `set` "
            "(--set stock=NAME)."
        )
    caution(f"{source} has no stock column, so no rows were chosen: all of them are fitted, under the name '{stock}'.")


def _argument(text: str) -> str:
    return text if re.fullmatch(r"[\w=.]+", text) else f'"{text}"'


def caution_on_unheaded(table: pd.DataFrame, used: Iterable[object]) -> None:
    """A column with no header may belong under its neighbour's, or be what the table seems to lack."""
    known = {header_key(name) for name in used}
    for header in table.columns:
        if not _UNHEADED.fullmatch(str(header)) or header_key(header) in known:
            continue
        values = table[header].dropna()
        if len(values) and not (header in _FIRST_UNHEADED and _numbers_the_rows(values)):
            shown = listing((str(value).removesuffix(".0")[:30] for value in values), most=3)
            caution(
                f"{source_of(table, 'table')}: '{header}' has no header and is not used, but holds {shown}. If it "
                f"should count, give it a header or map it with `columns`; if not, set {setting('ignore', [header])}."
            )


def _numbers_the_rows(values: pd.Series) -> bool:
    """As R and pandas do in a first column. Rows may since have been left out, sorted or stacked."""
    numbers = pd.to_numeric(values, errors="coerce")
    years = numbers.between(1800, 2200).all()
    counting = numbers.is_monotonic_increasing or numbers.max() <= 3 * len(numbers)
    return bool((numbers % 1 == 0).all() and counting and not years)


def guard_unread(table: pd.DataFrame, spec: TableSpec, source: str) -> None:
    """Refuse an unread column that looks like one that the table lacks. Caution if the table has its like."""
    problems = []
    if spec.has_ages:
        repeats = [c for c in table if not spec.kind(c) and ages.is_of_repeats(str(c)) and _has_numbers(table[c])]
        problems += _repeat_spawners(table, repeats, spec, source)
        table = table.drop(columns=repeats) if repeats else table
    for header, meant, settled in _look_alikes(table, spec):
        if settled:
            caution(
                f"{source}: the column '{header}' is not used, but looks like {meant}. If it should count, add it "
                "with `columns`; if not, list it under `ignore`."
            )
        else:
            problems.append(
                f"{source}: is the column '{header}' meant as {meant}? If so, rename it or map it with `columns`; "
                "if not, list it under `ignore`, or drop it from a DataFrame."
            )
    if "escapement" in spec.required:
        problems += _hatchery_fish(table, source)
    if problems:
        raise InputError(*problems)


def _repeat_spawners(table: pd.DataFrame, headers: list[str], spec: TableSpec, source: str) -> list[str]:
    """Left out of an age sample, repeat spawners would be counted as recruits of the other ages."""
    start = f"{source}: {listing(headers, most=20)} looks like repeat spawners"
    if not headers:
        return []
    if not spec.kind(ages.REPEATS):
        caution(
            f"{start}, which this model cannot use. It counts every fish as a new recruit, so productivity is too "
            "high by about their share of the run. A brood table (`lifecycle broods`) takes them out."
        )
    elif ages.REPEATS in table or "repeat_fraction" in table:
        caution(f"{start}, but is not used. If it should count, add it with `columns`; if not, list it under `ignore`.")
    elif len(headers) == 1 and re.search(r"%|percent|pct|prop|frac|share|rate", str(headers[0]), re.IGNORECASE):
        return [
            f"{start}, which breed but are not new recruits. If it is their share of the run, set the reader's "
            f"{setting('columns', {'repeat_fraction': headers[0]})}. To count them as recruits, list it under `ignore`."
        ]
    else:
        return [
            f"{start}, which breed but are not new recruits. If they are fish of the age sample, beside the other "
            f"ages, set the reader's {setting('columns', {ages.REPEATS: headers})}. If they are a share of the run, "
            "map repeat_fraction to them instead. To count them as recruits, list them under `ignore`."
        ]
    return []


def _hatchery_fish(table: pd.DataFrame, source: str) -> list[str]:
    """The integrated model has no term for origin. A share of hatchery fish is a problem; a count, a caution."""
    problems = []
    for header in table.columns:
        words = " ".join(header_words(str(header)))
        if not (_of_origin(words) and _has_numbers(table[header])):
            continue
        values = pd.to_numeric(table[header], errors="coerce").dropna()
        wild = _WILD.search(words)
        if values.size and (values.isin((1, 100)) if wild else values == 0).all():
            continue
        text = (
            f"{source}: the column '{header}' suggests hatchery fish, but the integrated model counts every spawner "
            "as a wild recruit, which would overstate productivity. If the escapement is all wild, or you accept "
            "that, list the column under `ignore`, or drop it from a DataFrame. Otherwise use `reconstruct_broods` "
            "(lifecycle broods), which takes a wild fraction."
        )
        if values.max() <= 1 or re.search("%|percent|pct", words):
            problems.append(text)
        elif not (wild and values.equals(pd.to_numeric(table["escapement"], errors="coerce").dropna())):
            caution(text)
    return problems


def _of_origin(words: str) -> bool:
    return bool(_ORIGIN.search(words)) and not (_NOT_ORIGIN.search(words) or _A_LABEL.search(words))


def _look_alikes(table: pd.DataFrame, spec: TableSpec) -> Iterator[tuple[str, str, bool]]:
    """Each doubtful header, what it may be, and whether another column already does that job."""
    others = [column for column in table.columns if not spec.kind(column) and column not in _OUR_MARKS]
    of_spawners = spec.name == "spawner-recruit" or bool({"spawners", "escapement"} & set(spec.required))
    if not (others and (spec.optional or spec.has_ages or of_spawners or "catch" in spec.required)):
        return
    if blank := [name for name in spec.optional if name in table and pd.isna(table[name].to_numpy()).all()]:
        table = table.drop(columns=blank)  # a column with nothing in it does no job
    undated = not (spec.key or row_key(table))
    for column in others:
        header = str(column)
        if of_spawners and (_names_stocks(header) or (undated and _PLACE.fullmatch(header_key(header)))):
            named = matching(table.columns, "stock")
            measured = table[column].dtype.kind == "f" and (table[column] % 1 > 0).any()  # a river's flow, say
            if not measured and table[column].nunique() > 1 and all(table[c].nunique() == 1 for c in named):
                yield header, "stock", bool(named)
        elif meant := _near_miss(header, table, spec):
            yield header, meant, False
        elif (role := _role(header, table, spec)) and _has_numbers(table[column]):
            yield header, *role


def _has_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str).str.replace(r"[%,\s]", "", regex=True), errors="coerce").notna().any())


def _near_miss(header: str, table: pd.DataFrame, spec: TableSpec) -> str | None:
    bare = _UNIT.sub("", header).rstrip("+")
    name = spelt(bare, spec) or (also_called(bare, spec) if spec.closed else None)
    absent = [name for name in spec.listed if name not in table]
    absent = [name for name in absent if not name.startswith("repeat_")]  # these have a check of their own
    if "wild_fraction" in table:
        absent = [name for name in absent if not name.startswith(("wild_", "hatchery_"))]
    if name and (name in absent or (name not in spec.listed and name not in table)):
        return name
    key = header_key(bare)
    for name in absent:
        shortened = spec.closed and key == name.split("_")[0] and key not in ("total", "wild", "hatchery")
        if shortened or SequenceMatcher(None, header_key(name), key).ratio() > 0.88:
            return name
    return None


def _role(header: str, table: pd.DataFrame, spec: TableSpec) -> tuple[str, bool] | None:
    words = " ".join(header_words(header))

    def has(*names: str) -> bool:
        return any(name in table for name in names)

    if _A_LABEL.search(words):
        return None
    read = {age.first for age in ages.age_headers(column for column in table.columns if spec.kind(column))}
    if spec.has_ages and (age := ages.age_header(header)):
        if age.second is None and ((age.plain and age.first in read) or not (age.words - {"x", "r"} or "age" in words)):
            return None  # the same age in another form, such as a proportion beside a count
        return "an age, to be added into one column for each total age", bool(
            read
        ) and not age.plain and age.second is None and "+" not in header
    if spec.has_ages and ages.looks_like_age(header):
        return "an age class", True
    if spec.has_ages and re.fullmatch(r"((total|european|gr) )?age( class)?", words):
        return "the age in a table with a row for each age, which the file readers take", bool(read)
    if "catch" in spec.listed and _CATCH.search(words):
        wanted = listing(name for name in ("catch", "harvest_rate") if spec.kind(name)).replace(" and ", " or ")
        return None if _adds_nothing(table, header) else (wanted, has("catch", "harvest_rate", "total_run"))
    if "total_run" in spec.optional and _RUN.fullmatch(words) and not has("catch", "harvest_rate", "total_run"):
        return "total_run", False
    if "broodstock" in spec.optional and _BROODSTOCK.search(words):
        return None if has("broodstock") else ("broodstock", False)
    if "wild_fraction" in spec.optional and _of_origin(words):
        known = has("wild_fraction", "hatchery_fraction", "wild_sampled")
        return None if known else ("wild_fraction, hatchery_fraction, wild_sampled or hatchery_sampled", False)
    if "dams" in spec.optional and _DAMS.search(words) and not has("dams"):
        values = pd.to_numeric(table[header], errors="coerce").dropna()
        # Fish counted at a dam are many more, and 0 or 1 may mark the years after one was built.
        counts_dams = values.isin(range(30)).all() and (values.max() > 1 or "dams" in words)
        return ("dams", False) if counts_dams else None
    return None


def _adds_nothing(table: pd.DataFrame, header: str) -> bool:
    """Whether a catch-like column is a part of a total that is read, or the same harvest in another form."""
    values = pd.to_numeric(table[header], errors="coerce")
    if "total_run" in table or ("catch" in table and values.max() < 1):
        return True
    if "catch" not in table:
        return False
    catch = pd.to_numeric(table["catch"], errors="coerce")
    like = [c for c in table.columns if c != "catch" and _CATCH.search(" ".join(header_words(str(c))))]
    parts = table[like].apply(pd.to_numeric, errors="coerce").sum(axis=1)
    return any(((found - catch).abs().dropna() <= 1).all() for found in (values, parts))


def note_unread(table: pd.DataFrame, spec: TableSpec, used: Iterable[str] = ()) -> list[str]:
    """A note that lists the columns which are not read. Some tables hand all theirs on to an analysis."""
    known = {header_key(name) for name in (*_OUR_MARKS, "stock", *used)}
    others = [str(c) for c in table.columns if not spec.kind(c) and header_key(c) not in known]
    if others and spec.closed:
        return [f"columns that were not used: {listing(others, most=60)}."]
    if others and "count" in spec.required.values():
        return [f"columns that are not used unless an analysis names them: {listing(others, most=60)}."]
    return []


def caution_on_wild_spawners(header: str, table: pd.DataFrame, source: str) -> None:
    """A wild fraction on top of a count of wild spawners takes the hatchery fish out twice."""
    words = " ".join(header_words(header))
    shares = [name for name in ("wild_fraction", "hatchery_fraction") if name in table]
    if shares and _WILD.search(words) and not re.search(r"hatch|\bho[sr]", words):
        caution(
            f"{source}: the spawners, '{header}', seem to be wild fish only, but {shares[0]} takes hatchery fish out "
            "of them again, so recruits would be too low. Map spawners to all the fish that spawned, or list the "
            "share's column under `ignore`."
        )


def caution_on_females(header: str, recruits: str, source: str) -> None:
    """Females as spawners, against recruits of both sexes, overstate productivity by the sex ratio."""
    female = re.compile(r"\b(females?|fem|hens?|efs|redds?)\b")
    if female.search(" ".join(header_words(header))) and not female.search(" ".join(header_words(recruits))):
        caution(
            f"{source}: the spawners, '{header}', seem to be females only, but each adult recruit is taken to replace "
            "one spawner. That overstates productivity and U_MSY. Set the reader's `female_fraction` "
            "(--female-fraction) to the share of spawners that are female, or to 1 if recruits are females too."
        )
