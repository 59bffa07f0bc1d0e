"""Age columns as agencies head them, and their sums by total age.

European 1.2 is a winter in fresh water and two at sea, so the fish is 1 + 2 + 1 = 4 years from its brood year.
Gilbert-Rich 4_2 (or 4.2) is the same fish: 4 years old, and gone to sea in its second year.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.validation.headers import header_key, header_words, name_key
from lifecycle.validation.spec import source_of
from lifecycle.validation.values import as_numbers, places, row_key

Notation = Literal["european", "gilbert-rich"]

AGE_COLUMN = r"age_[1-9]\d?"
OCEAN_AGE = re.compile(r"(?:^|[ -])\.\d")  # ADF&G's age-.3 is three winters at sea, and any number in fresh water
_OTHER_CLASS = re.compile(
    r"(n |total )?(mini ?)?(jacks?|jills?)( count)?|(r|recruits) other|other ages?|age other"
    r"|older( ages?| fish)?|(\d|two|three|four|five|six|seven) (yo|yrs?|years?)"
    r"|(age |r |x |w )?\d (\d \d|\+)"  # a second 1.2 from pandas, or 2.+
)
REPEATS = "repeat_sampled"  # the fish of an age sample that had spawned before, and so are no new recruits
# 2.1S1 has a spawning mark on its scale, and salmonIPM's K is for kelt.
_REPEAT_CLASS = re.compile(r"(age|x)?[\dRW]\.\d?\+?(s\+?\d?\+?)+", re.IGNORECASE)
_SALMON_IPM_KELTS = re.compile(r"nage\d+kobs")
_REPEAT_WORDS = re.compile(r"\b(repeats?|kelts?|respawners?|(previous|prior) spawn\w*|iteropar\w+)\b")
_TWO_WAYS = re.compile(r"(\D*\d[^()]*?) ?\((\D*\d[^()]*)\)")  # age 4 (age 1.2)
_SUBSCRIPTS = str.maketrans({subscript: f"sub{i}" for i, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")})
_HEADER = re.compile(r"(\D*)(\d{1,2})(?:([.,_ -]| ?sub ?)(\d))?(\D*)", re.IGNORECASE)
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_NUMBER_WORD = re.compile(rf"(?<![a-z])({'|'.join(_NUMBER_WORDS)})(?![a-z])", re.IGNORECASE)
_RECRUITS = {"r", "rec", "recruit", "recruits"}
_LETTERS = {"a", "n", "p", "x", *_RECRUITS}
# Words that leave the number a plain age. Any other, such as ocean or female, needs the user.
_PLAIN = {
    *_LETTERS,
    *("%", "#", "pct", "percent", "prop", "proportion", "share", "count", "no", "num", "number", "obs", "fish"),
    *("return", "returns", "sample", "sampled", "class", "total", "yr", "year", "years", "old", "olds"),
}
_ROUNDING = 0.011  # of proportions that sum to 1


class AgeHeader(NamedTuple):
    header: str
    first: int
    second: int | None  # None in a total age
    mark: str  # what stands between them
    words: frozenset[str]  # other than "age"

    @property
    def plain(self) -> bool:
        return self.words <= _PLAIN

    @property
    def of_recruits(self) -> bool:
        return bool(self.words & _RECRUITS)


@lru_cache(maxsize=4096)
def age_header(header: str) -> AgeHeader | None:
    """The parts of a header such as `n_age3`, `R2.3`, `4_2` or `p12`; None if it names no age."""
    both = _TWO_WAYS.fullmatch(header)
    if both:
        return _in_two_ways(header, age_header(both[1]), age_header(both[2]))
    text = unicodedata.normalize("NFKC", header.translate(_SUBSCRIPTS))
    text = re.sub(r"(?<=\.\d)0*(E\+00)?$", "", text)  # as a spreadsheet formats the number 1.2
    text = _NUMBER_WORD.sub(lambda word: str(_NUMBER_WORDS.index(word[0].lower()) + 1), text)
    match = _HEADER.fullmatch(text)
    if not match or header.startswith(("X.", "...")):  # R's names for columns that had none
        return None
    before, number, mark, second, after = match.groups()
    words = frozenset(header_words(f"{before} {after}"))
    if OCEAN_AGE.search(text):
        words |= {"ocean"}
    says_age = bool(words & {"age", "ages", "aged", "ocean", "salt", "old", "olds"})
    words -= {"age", "ages", "aged"}
    if second:
        is_age = len(number) == 1 and (says_age or mark.strip() not in ("", "-"))
        return AgeHeader(header, int(number), int(second), mark.strip().lower(), words) if is_age else None
    if not (says_age or words - {"+"} <= _LETTERS) or not int(number):
        return None
    if re.fullmatch("[1-8][1-7]", number):  # 12 for 1.2, or 42 for 4_2
        return AgeHeader(header, int(number[0]), int(number[1]), "", words)
    return AgeHeader(header, int(number), None, "", words) if says_age or int(number) < 10 else None


def _in_two_ways(header: str, one: AgeHeader | None, other: AgeHeader | None) -> AgeHeader | None:
    """The class in a header such as 'age 4 (age 1.2)', if it is of the total age beside it."""
    if not (one and other):
        return None
    total, found = (one, other) if one.second is None else (other, one)
    if (
        total.second is None
        and found.second is not None
        and total.first in (found.first, found.first + found.second + 1)
    ):
        return found._replace(header=header, words=found.words | total.words)
    return None


def is_repeat_class(header: str) -> bool:
    """Whether a header is the age class of fish that have spawned before."""
    return bool(_REPEAT_CLASS.fullmatch(name_key(header)) or _SALMON_IPM_KELTS.fullmatch(header_key(header)))


def is_of_repeats(header: str) -> bool:
    return is_repeat_class(header) or bool(_REPEAT_WORDS.search(" ".join(header_words(header))))


def looks_like_age(header: str) -> bool:
    """Whether a header may hold fish of some age, even if the age cannot be read from it."""
    age = age_header(header)
    if age:
        return age.second is not None or age.words != {"x"}  # X1 is R's name for a column that had none
    words = " ".join(header_words(header))
    numbered = bool(re.search(r"\b(ages?|salt|olds?)\b", words) and re.search(r"(?<!\d)\d\d?(?!\d)", words))
    return numbered or is_other_class(header)


def is_other_class(header: str) -> bool:
    """Whether a header names fish of some age, such as jacks, without a number that can be read as it."""
    return bool(_OTHER_CLASS.fullmatch(" ".join(header_words(header))))


def with_point(text: str, notation: Notation | None) -> str:
    """In European notation 03 is 0.3, a fish of age 4."""
    return re.sub(r"(?<![\d.])0(\d)$", r"0.\1", text) if notation == "european" and age_header(text) else text


def age_headers(headers: Iterable[object]) -> list[AgeHeader]:
    found = [age for header in headers if (age := age_header(str(header)))]
    if all(age.second == 0 and age.mark in ".," for age in found):  # 4.0 is the number 4
        return [age._replace(second=None) for age in found]
    if any(age.first == 9 and age.second is None for age in found):  # then age 11 is a total age too
        return [
            age._replace(first=10 + age.second, second=None) if age.second and (age.first, age.mark) == (1, "") else age
            for age in found
        ]
    return found


def one_family(ages: list[AgeHeader]) -> bool:
    """Whether the headers are all written alike, so that they are the ages of one sample."""
    forms = {(age.words, age.second is None) for age in ages}
    lone_letter = len(ages) == 1 and "age" not in ages[0].header.lower()
    return len(forms) == 1 and ages[0].plain and not lone_letter


def notation_of(ages: list[AgeHeader]) -> Notation | None:
    """The only notation that all the age classes fit, or None."""
    classes = [(age.first, age.second) for age in ages if age.second is not None]
    marks = {age.mark for age in ages}
    gilbert_rich = all(1 <= second <= first and first > 1 for first, second in classes)
    european = all(first <= 4 for first, _ in classes)  # no Pacific salmon stays 5 winters in fresh water
    if marks == {"sub"} or (marks == {"_"} and all(a > b for a, b in classes) and max(classes)[0] >= 4):
        european = False
    if marks & {"", "-"} or european == gilbert_rich:
        return None
    return "european" if european else "gilbert-rich"


def total_ages(ages: list[AgeHeader], notation: Notation | None, source: str) -> dict[str, int]:
    """Years from the brood year to the return, for each header."""
    if ages[0].second is None:
        return {age.header: age.first for age in ages}
    notation = notation or notation_of(ages)
    if notation is None:
        header, first, second, *_ = ages[-1]
        raise InputError(
            f"{source}: the ages {listing(age.header for age in ages)} could be in either notation. '{header}' is "
            f"{first + (second or 0) + 1} years old if European, and {first} if Gilbert-Rich. Set the reader's "
            '`age_notation` to "european" or "gilbert-rich" (--age-notation).'
        )
    if notation == "european":
        return {age.header: age.first + (age.second or 0) + 1 for age in ages}
    if wrong := [age.header for age in ages if not 1 <= (age.second or 0) <= age.first]:
        raise InputError(
            f"{source}: {listing(wrong)} cannot be a Gilbert-Rich age, whose second number is at most its first. "
            "Check `age_notation`."
        )
    return {age.header: age.first for age in ages}


def by_total_age(table: pd.DataFrame, notation: Notation | None, notes: list[str]) -> pd.DataFrame:
    """`table` with one family of age columns, however they are headed, as age_3, age_4 and so on."""
    ages, source = age_headers(table.columns), source_of(table, "table")
    if not one_family(ages):
        coded = [age.header for age in ages if age.plain and age.second and not age.mark and age.first <= 2]
        if coded and any(age.second is None for age in ages) and all(re.fullmatch(AGE_COLUMN, h) for h in coded):
            raise InputError(
                f"{source}: {listing(coded)} cannot be total ages. If the ages are European codes, such as 03 and 12, "
                'write both digits and set the reader\'s `age_notation` to "european". Or map them with `columns`.'
            )
        return table
    table = table.rename(columns=str)
    sample = as_numbers(table, [age.header for age in ages])
    if ages[0].of_recruits and not notation and not _are_shares(sample.sum(axis=1)):
        raise InputError(
            f"{source}: {listing(sample.columns)} look like recruits by brood year, not the ages of each year's run. "
            "Read such a table as broods. If they are the ages of the run, set `age_notation` or map them with "
            "`columns`."
        )
    totals = total_ages(ages, notation, source)
    groups = {f"age_{age}": [h for h in totals if totals[h] == age] for age in sorted(set(totals.values()))}
    sums = (f"{name} = {' + '.join(group)}" for name, group in groups.items())
    notes.append(f"ages were read as {listing(sums, most=20)}.")
    table = add_classes(table, groups)
    if ages[0].second is not None:  # agencies leave out a class that has no fish
        absent = {f"age_{age}" for age in range(min(totals.values()), max(totals.values()))} - set(groups)
        table = table.assign(**dict.fromkeys(sorted(absent), 0.0))
    return table


def _are_shares(sums: pd.Series) -> bool:
    return any(np.allclose(sums[sums > 0], whole, rtol=0.03) for whole in (1, 100))


def add_classes(table: pd.DataFrame, groups: dict[str, list[str]]) -> pd.DataFrame:
    """`table` with each group of age classes replaced by its sum. A sample with an unknown class is no sample."""
    classes = list(dict.fromkeys(header for group in groups.values() for header in group))
    given = as_numbers(table, classes)
    check_age_slips(table, given)
    sample, used = known_zeros(table, given)
    caution_on_blanks(table, sample)
    whole = sample.notna().all(axis=1).to_numpy()
    sums = {
        name: np.where(whole & used[group].any(axis=1), sample[group].sum(axis=1), np.nan)
        for name, group in groups.items()
    }
    return table.drop(columns=classes).assign(**sums)


def in_use(table: pd.DataFrame, sample: pd.DataFrame) -> pd.DataFrame:
    """False for an age that is blank in all of a stock's years, and so is no part of its life history."""
    stocks = pd.factorize(table["stock"])[0] if "stock" in table else np.zeros(len(table))
    return sample.notna().groupby(stocks).transform("any")


def known_zeros(table: pd.DataFrame, sample: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`sample` with 0 for each blank that can only be 0, and which ages each row's stock has."""
    used = in_use(table, sample)
    whole = ((sample.sum(axis=1) - 1).abs() <= _ROUNDING).to_numpy()[:, None]
    return sample.mask(sample.isna().to_numpy() & (~used.to_numpy() | whole), 0.0), used


def caution_on_blanks(table: pd.DataFrame, sample: pd.DataFrame) -> None:
    lost = (sample.isna().any(axis=1) & (sample.sum(axis=1) > 0)).to_numpy()
    if lost.any():
        rows = listing(
            " ".join(f"{cell}".removesuffix(".0") for cell in row) for row in table[row_key(table)][lost].values
        )
        caution(
            f"{source_of(table, 'table')}: an age is blank for {rows}, so the fish "
            "that were aged there are not used. If a blank means no fish, set the reader's `blank_is_zero`."
        )


def check_age_slips(table: pd.DataFrame, sample: pd.DataFrame) -> None:
    """Refuse 47 among proportions, or 0.47 among percentages. Rescaling the row would hide either."""
    values = np.nan_to_num(sample.to_numpy(dtype=float))
    sums, source = values.sum(axis=1), source_of(table, "table")
    fractions = ((values > 0) & (values < 1)).any(axis=1)
    near = {whole: np.isclose(sums, whole, rtol=0.05) for whole in (1, 100)}
    odd = fractions & (sums > 1.5) & ~near[100]
    slipped = np.zeros(len(values), dtype=bool)
    if near[1].any() and near[1].sum() >= fractions.sum() / 2:  # weights on no fixed scale sum to 1 by chance
        slipped |= np.isclose(np.where(values >= 1, values / 100, values).sum(axis=1), 1, rtol=0.05)
    if near[100].sum() > (sums > 0).sum() / 2:
        slipped |= np.isclose(np.where(values < 1, values * 100, values).sum(axis=1), 100, rtol=0.02)
    if (odd & slipped).any():
        typed = pd.Series([", ".join(f"{value:g}" for value in row) for row in values])
        raise InputError(
            f"{source}: the ages are {places(table, odd & slipped, row_key(table), typed)}, which mixes percentages "
            "with proportions. Write every age of a row in the same way."
        )
    if odd.any() and near[1].sum() > (sums > 0).sum() / 2:
        caution(
            f"{source}: the ages of {places(table, odd, row_key(table))} sum to well over 1, though most rows are "
            "proportions. They were rescaled to sum to 1; look for a mistyped value."
        )


def recruits_by_age(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """`table` with columns such as R1.2 and R1.3 added into `recruits`."""
    ages = age_headers(table.columns)
    if chosen := [age for age in ages if age.of_recruits]:
        ages = chosen
    if len(ages) < 2:
        return table
    headers = [age.header for age in ages]
    if not (chosen and one_family(ages)):
        raise InputError(f"{source_of(table, 'table')} has no column 'recruits'. {_where_recruits_are(table)}")
    notes.append(f"recruits is {' + '.join(headers)}.")
    return add_recruits(table.rename(columns=str), headers)


def _where_recruits_are(table: pd.DataFrame) -> str:
    """A remedy for a table of ages. It offers no sum that leaves an age out, counts one twice, or adds up shares."""
    numbers = table.rename(columns=str).apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    headers = [header for header in numbers if looks_like_age(header)]
    parts = numbers[headers]
    total = parts.sum(axis=1)
    as_returns = "If they are the ages of each year's run, build a brood table from these returns first."
    if _are_shares(total):
        return f"{listing(headers, most=30)} are shares, not fish. Map recruits to their total. {as_returns}"
    for header in numbers.columns.drop([*headers, "spawners"], errors="ignore"):
        known = (numbers[header] > 0) & (total > 0)
        if known.any() and np.allclose(numbers[header][known], total[known], rtol=0.001, atol=len(headers) / 2):
            return (
                f"'{header}' is the sum of {listing(headers, most=30)}. If these are each brood's recruits, map it "
                f"with the reader's `columns`: recruits = '{header}'. {as_returns}"
            )
    larger = _larger_total(table, headers)
    if larger:
        return (
            f"'{larger}' is more than the sum of {listing(headers, most=30)}, which may not be all the ages. If it is "
            f"each brood's recruits, map it with the reader's `columns`: recruits = '{larger}'. {as_returns}"
        )
    classes = [age for age in age_headers(headers) if age.second is not None]
    of_one_kind = len(classes) in (0, len(age_headers(headers))) and not (parts.max() < 1).ne(parts.max() == 0).any()
    repeated = any(np.allclose(2 * parts[header].fillna(0), total, rtol=0.01) for header in headers)
    how = f": recruits = '{'+'.join(headers)}'" if of_one_kind and not repeated else ", naming each fish's column once"
    return (
        f"If {listing(headers, most=30)} are each brood's recruits by age, add them with the reader's `columns`{how}. "
        f"{as_returns}"
    )


def _larger_total(table: pd.DataFrame, added: list[str]) -> str | None:
    """A column that is headed as a total, and holds more fish than these ages and any repeat spawners."""
    numbers = table.rename(columns=str).reset_index(drop=True).apply(pd.to_numeric, errors="coerce")
    total = numbers[[header for header in numbers if header in added or is_of_repeats(header)]].sum(axis=1)
    for header in numbers.columns.difference(added):
        if re.fullmatch(r"(brood|adult)?(total|sum|all|returns?|recruits?|ages){1,2}", header_key(header)):
            excess = (numbers[header] - total)[total > 0].dropna()
            if (excess >= -len(added) / 2).all() and (excess > len(added) / 2 + 0.001 * total[excess.index]).any():
                return str(header)
    return None


def caution_on_ages_left_out(table: pd.DataFrame, added: list[str]) -> None:
    """A column of an age that was added is that age in another form, such as a share."""
    ages = {(age.first, age.second) for age in age_headers(added)}
    rest = [str(header) for header in table.columns if header not in added and looks_like_age(str(header))]
    again = {age.header for age in age_headers(rest) if (age.first, age.second) in ages}
    others = [header for header in rest if header not in again]
    larger = None if others or "recruits" in table else _larger_total(table, added)
    if larger:
        caution(
            f"{source_of(table, 'table')}: '{larger}' is more than the ages that were added into recruits, so some may "
            "be missing. If it is the recruits, map them to it with `columns`; if not, list it under `ignore`."
        )
    if others:
        caution(
            f"{source_of(table, 'table')}: {listing(others)} looks like an age, but is not added into recruits. If it "
            "should count, list every age with `columns`; if not, list it under `ignore`."
        )


def add_recruits(table: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    """A brood with a blank age is incomplete, unless its stock never has that age."""
    parts = as_numbers(table, headers)
    used = in_use(table, parts)
    if empty := [header for header in headers if parts[header].isna().all()]:
        caution(f"{source_of(table, 'table')}: {listing(empty)} is blank in every row, and adds nothing to recruits.")
    recruits = parts.where(used.to_numpy(), 0.0).sum(axis=1, skipna=False).where(used.any(axis=1).to_numpy())
    _caution_on_fish_at_sea(table, parts.where(used.to_numpy()), recruits)
    caution_on_ages_left_out(table, headers)
    return table.drop(columns=headers).assign(recruits=recruits.to_numpy())


def check_given_recruits(table: pd.DataFrame) -> None:
    """A spreadsheet's total of recruits by age has a number even for a brood that is not all back."""
    headers = [age.header for age in age_headers(table.columns)]
    if len(headers) < 2 or not {*headers} <= {*table.columns}:
        return
    numbers = table[[*headers, "recruits"]].apply(pd.to_numeric, errors="coerce").astype(float)
    parts, recruits = numbers[headers], numbers["recruits"]
    is_their_sum = np.isclose(parts.sum(axis=1), recruits, rtol=0.001, atol=len(headers) / 2)
    _caution_on_fish_at_sea(table, parts.fillna(0).where(in_use(table, parts).to_numpy()), recruits.where(is_their_sum))


def _caution_on_fish_at_sea(table: pd.DataFrame, parts: pd.DataFrame, recruits: pd.Series) -> None:
    main = (parts.sum() > 0.1 * parts.sum().sum()).to_numpy()
    doubtful = ((parts == 0).to_numpy() & ~returned(table, parts > 0) & main).any(axis=1) & (recruits > 0).to_numpy()
    if doubtful.any():
        caution(
            f"{source_of(table, 'table')}: {places(table, doubtful, row_key(table))} has no recruits at a common age "
            "that may not have returned yet. If so, the brood is incomplete: leave it out with `exclude`."
        )


def returned(table: pd.DataFrame, seen: pd.DataFrame, notation: Notation | None = None) -> np.ndarray:
    """For recruits by age, whether each cell's return year lies among those in which its stock's fish were seen.

    False throughout where the headers or the years cannot tell.
    """
    ages, year = age_headers(seen.columns), next((c for c in ("brood_year", "year") if c in table), None)
    known = len(ages) == seen.shape[1] and len({age.second is None for age in ages}) == 1
    if not (known and year and (ages[0].second is None or notation or notation_of(ages))):
        return np.zeros(seen.shape, dtype=bool)
    totals = total_ages(ages, notation, source_of(table, "table"))
    years = np.add.outer(pd.to_numeric(table[year], errors="coerce").to_numpy(float), list(totals.values()))
    stocks = pd.factorize(table["stock"])[0] if "stock" in table else np.zeros(len(table))
    counted = pd.DataFrame(years).where(seen.to_numpy())
    first = counted.min(axis=1).groupby(stocks).transform("min").to_numpy()[:, None]
    last = counted.max(axis=1).groupby(stocks).transform("max").to_numpy()[:, None]
    return np.asarray((years >= first) & (years <= last))
