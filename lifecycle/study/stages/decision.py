"""The decision of a study's projection: weighed, stress-tested, and only then worded."""

from dataclasses import replace
from typing import Any

from lifecycle.errors import InputError, caution, check_choice, year_spans
from lifecycle.findings.advice import (
    Advice,
    by_future,
    changes_in_sweep,
    favoured_curve,
    has_misfit,
    recovery_of,
    turning_point,
    unstressed,
)
from lifecycle.findings.projection import rests_on_releases
from lifecycle.findings.stress import recommendation
from lifecycle.fish.passage import MAX_D
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.projection import Outcomes, Projection, decide, stress_test, sweep_condition, sweep_d, sweep_survival
from lifecycle.projection.caveats.operations import unseen_conditions, years_beyond_record
from lifecycle.projection.decision.stress import trade_offs
from lifecycle.projection.decision.sweep import with_addition, with_survival
from lifecycle.projection.idle import NEEDS_WEIGHT
from lifecycle.projection.scenarios.actions import baseline_among
from lifecycle.projection.scenarios.operations import stated_conditions
from lifecycle.projection.scenarios.passage import too_large_a_d
from lifecycle.projection.slips import lost_reference_years, unit_slips
from lifecycle.projection.survival import risk_years
from lifecycle.report.document import Text, Topic
from lifecycle.study.context import Run
from lifecycle.study.settings.projection import ProjectionSettings


def check_sweeps(settings: ProjectionSettings) -> None:
    if max(settings.decision.d_values, default=0) > MAX_D:
        raise InputError(f"decision.d_values: {too_large_a_d(max(settings.decision.d_values))}")
    if swept := settings.decision.survival:
        check_choice("action", swept.action, settings.actions)
        with_survival(swept.action, settings.actions[swept.action], swept.values[0])
    if settings.decision.condition:
        with_addition(settings.actions, settings.decision.condition.name, 0)


def add_decision(
    settings: ProjectionSettings,
    run: Run,
    projection: Projection,
    outcomes: Outcomes,
    where: dict[str, Any],
    default_test: DefaultTest,
) -> None:
    """`where` holds the keywords of `Projection.run`."""
    from lifecycle.report.sections.projection import fit_used, results, stress, survival, verdicts, weights

    report, asked = run.report, settings.decision
    stock = asked.stock or (projection.stocks[0] if settings.of_one_stock(run.fit_names) else None)
    measure: dict[str, Any] = {"metric": asked.metric, "stock": stock, "weights": settings.weights}
    decision = decide(outcomes, **measure)
    for action, first in decision._repeats.items():
        if action not in projection._idle and first not in projection._idle:
            caution(f"Action '{action}' differs from '{first}' in nothing that the model uses. {NEEDS_WEIGHT}.")
    weights.add_weights(report, outcomes, decision)
    if projection.design.operations:
        survival.add_operations(report, projection, settings.weights, settings.sar_notes)
    if projection.futures:
        survival.add_futures(report, outcomes, settings.weights, decision)
    survival.add_extrapolations(report, projection)
    if asked.acceptable_risk:
        needed = projection.survival_needed(asked.acceptable_risk, settings.weights, **where)
        survival.add_survival_needed(report, projection, needed, asked.acceptable_risk)
    results.add_results(report, projection, outcomes, settings.weights, decision)
    headline = by_d = by_survival = by_condition = None
    if settings.stress.run:
        tested = stress_test(projection, outcomes, **measure, **settings.stress.model_dump(exclude={"run"}), **where)
        found = recommendation(tested)
        stress.add_stress(report, tested, found)
        headline = stress.headline(found)
    else:
        found = unstressed(decision, baseline_among(projection.actions))
        found = replace(found, trade_offs=trade_offs(outcomes, decision, settings.weights))
    if swept := asked.survival:
        by_survival = sweep_survival(projection, swept.action, swept.values, outcomes=outcomes, **measure, **where)
        results.add_survival_sweep(report, decision, by_survival)
    if asked.condition:
        name, amounts = asked.condition.name, asked.condition.plus
        by_condition = sweep_condition(projection, name, amounts, outcomes=outcomes, **measure, **where)
        results.add_condition_sweep(report, decision, by_condition, name)
    if asked.d_values:
        by_d = sweep_d(projection, asked.d_values, **measure, **where)
        results.add_sweep(report, projection, decision, by_d)
    fit_used.add_fit_used(report, projection)
    illustrative = bool(settings.illustrative)
    level = projection.design.standards.quasi_extinction
    compared = found.leader, found.baseline
    report.advice = Advice(
        found,
        years=projection.design.years,
        extinction_level=None if isinstance(level, dict) else level,
        stressed=settings.stress.run,
        illustrative=settings.illustrative,
        assumed_survival=swept.action if swept else "",
        survival_decides=bool(by_survival and len(by_survival.switches())),
        d_swept=by_d is not None,
        d_decides=bool(by_d and len(by_d.switches())),
        releases_assumed=rests_on_releases(projection),
        misfit=has_misfit(projection),
        idle=projection._idle,
        doubted_units=tuple(dict.fromkeys(name for name, _ in unit_slips(projection))),
        lost_years=tuple(lost_reference_years(projection)),
        risk_years=year_spans(risk_years(projection)),
        assumed_condition=asked.condition.name if asked.condition else "",
        condition_decides=bool(by_condition and len(by_condition.switches())),
        condition_decides_under=by_condition._changing() if by_condition else (),
        unseen_conditions=any(unseen_conditions(projection)),
        hypotheses=decision.states().query("weight > 0")["hypothesis"].nunique(),
        futures=by_future(decision, *compared),
        varied=tuple(dict.fromkeys(future.covariate for future in projection.futures.values() if future.covariate)),
        unseen_future=bool(years_beyond_record(projection)),
        conditions_assumed=bool(stated_conditions(projection.actions)),
        turning=turning_point(decision, *compared),
        recovery=recovery_of(outcomes, decision, settings.weights, *compared),
        swept_changes=changes_in_sweep(by_condition, *compared) if by_condition else None,
        favoured_curve=favoured_curve(projection, decision),
    )
    said = verdicts.finding(projection, decision, by_d, illustrative, headline, by_survival, default_test)
    if by_condition:
        said.append(verdicts.changes_by_condition(by_condition))
    if not settings.stress.run and found.trade_offs:
        said.append(stress.trade_off(found))
    report.find(Topic.ACTIONS, *map(Text, said))
