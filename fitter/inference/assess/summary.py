"""A fit in a few plain sentences: what the data show, and what they cannot."""

from collections.abc import Iterator, Sequence

from fitter.errors import listing
from fitter.inference.assess.findings import Findings
from fitter.inference.problem.problem import Problem
from fitter.model.model import R0
from fitter.schema.estimate import ConditionCheck, Estimate
from fitter.schema.fit_request import Method
from fitter.schema.result import Notice

METHODS = {
    "least_squares": "by least squares",
    "nelder_mead": "by Nelder-Mead, as fminsearch would",
    "max_likelihood": "by maximum likelihood",
    "mcmc": "by Bayesian sampling",
}
MOST_NAMED = 6
# The warnings whose first sentence belongs in the summary: before the estimates, or after them.
DOUBT_THE_ESTIMATES = {
    "best_found_once",
    "better_optimum_exists",
    "exact_fit",
    "no_degrees_of_freedom",
    "outside_bounds",
    "possibly_cumulative",
    "several_minima",
    "start_mismatch",
    "unbounded_estimate",
}
DOUBT_THE_INTERVALS = {
    "lopsided_interval",
    "overdispersed",
    "predictive_misfit",
    "residual_pattern",
    "start_taken_as_exact",
}


def summarize(problem: Problem, findings: Findings, method: Method, warnings: Sequence[Notice]) -> str:
    count, names = (
        problem.observation_count,
        listing((series.match.name for series in problem.series), MOST_NAMED),
    )
    free, data = findings.structure.free, f"{_counted(count, 'observation')} of {names}"
    opening = (
        f"{_counted(free, 'parameter')} {'was' if free == 1 else 'were'} fitted to {data} {METHODS[method]}."
    )
    sentences = [opening if free else f"The model, with all its parameters fixed, was compared with {data}."]
    if not findings.converged:
        return f"{sentences[0]} The fit did not converge, so do not rely on any number in it."
    if findings.modes:
        sentences.append(
            f"The posterior has {findings.modes[-1].mode} separate modes, which no single value can stand "
            "for."
        )
    sentences += _first_sentences(warnings, DOUBT_THE_ESTIMATES)
    sentences += _parameter_sentences(problem, findings, method)
    if problem.setup.model.infected:
        sentences += _r0_sentences(problem, findings)
    sentences += [_condition_sentence(check) for check in findings.conditions[:MOST_NAMED]]
    if findings.conditions:
        sentences.append(
            "The conditions alone do not settle what happens in the long run; the equilibria do."
        )
    return " ".join(sentences + _first_sentences(warnings, DOUBT_THE_INTERVALS))


def _first_sentences(warnings: Sequence[Notice], codes: set[str]) -> list[str]:
    messages = {warning.code: warning.message for warning in warnings if warning.code in codes}
    return [message.split(". ")[0].removesuffix(".") + "." for message in messages.values()]


def identifiability_notices(problem: Problem, findings: Findings) -> Iterator[Notice]:
    rows = _model_parameters(problem, findings)
    if not findings.converged:
        yield Notice(code="not_converged", message=findings.message)
    if not findings.structure.tested:
        message = (
            "The model could not be solved at generic points, so structural identifiability was not tested."
        )
        yield Notice(code="structure_untested", message=message)
    if structural := _named(rows, "structural"):
        message = (
            f"{_structural_sentence(structural, findings)} The test is local. Fix some from outside "
            "knowledge."
        )
        yield Notice(code="structurally_unidentifiable", message=message)
    if weak := _named(rows, "weak"):
        message = (
            f"These data say little about {listing(weak)}. Do not quote an estimate without its interval."
        )
        yield Notice(code="weakly_identified", message=message)
    bounded = [row for row in rows if row.at_bound]
    if bounded and findings.sampling is None:
        message = (
            "The best point lies on a bound, at "
            f"{listing(f'{row.label} = {row.best:.4g}' for row in bounded)}."
        )
        if any(row.ci_method != "profile" for row in bounded):
            message += " Standard errors are only a rough guide there. Use 'profile' or mcmc for intervals."
        if any(row.best == 0 and row.identifiability == "identified" for row in bounded):
            message += " 'lower' is 0 unless given: if a value may be negative, set it to \"-inf\"."
        yield Notice(code="at_bound", message=message)
    sides = {"lower": "below", "upper": "above", "both": "on both sides"}
    profiled = [row for row in findings.parameters if row.ci_method == "profile"]
    if unclosed := [f"{row.label} {sides[row.ci_open]}" for row in profiled if row.ci_open]:
        message = (
            f"The profile interval does not close for {listing(unclosed)}: only a bound, if any, limits it "
            "there."
        )
        yield Notice(code="open_interval", message=message)


def _model_parameters(problem: Problem, findings: Findings) -> list[Estimate]:
    return [row for row, noise in zip(findings.parameters, problem.setup.is_noise, strict=True) if not noise]


def _named(rows: Sequence[Estimate], verdict: str) -> list[str]:
    return [row.label for row in rows if row.identifiability == verdict]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _figure(row: Estimate) -> str:
    """With enough digits for the ends of the interval to differ from each other, and from 1."""
    if row.estimate is None or row.ci_lower is None or row.ci_upper is None:
        return "undefined" if row.estimate is None else f"{row.estimate:.4g}"
    values = (row.estimate, row.ci_lower, row.ci_upper)
    for digits in range(3, 8):
        rounded = [float(f"{value:.{digits}g}") for value in values]
        told_from_one = rounded[1:].count(1) == values[1:].count(1)
        if told_from_one and row.ci_upper - row.ci_lower >= abs(row.estimate) * 10.0 ** (2 - digits):
            break
    estimate, lower, upper = (f"{value:.8g}" for value in rounded)
    return estimate if lower == upper else f"{estimate} (95%: {lower} to {upper})"


def _parameter_sentences(problem: Problem, findings: Findings, method: Method) -> Iterator[str]:
    rows = _model_parameters(problem, findings)
    sure = [row for row in rows if row.identifiability == "identified"]
    held = [row for row in sure if row.at_bound and method != "mcmc"]
    if determined := [f"{row.label} = {_figure(row)}" for row in sure if row not in held]:
        yield f"The data determine {listing(determined, MOST_NAMED)}."
    elif rows and not held:
        yield (
            "The data determine none of them on its own."
            if len(rows) > 1
            else "The data do not determine it."
        )
    if held:
        yield (
            "A bound, and not the data, holds "
            f"{listing((f'{row.label} at {row.best:.4g}' for row in held), MOST_NAMED)}."
        )
    if structural := _named(rows, "structural"):
        yield _structural_sentence(structural, findings)
    if weak := _named(rows, "weak"):
        outcome = (
            "the posterior is wide, or close to the prior"
            if method == "mcmc"
            else "values of quite another size cannot be ruled out"
        )
        yield f"These data say little about {listing(weak, MOST_NAMED)}: {outcome}."


def _structural_sentence(names: Sequence[str], findings: Findings) -> str:
    subject = f"tell {names[0]}" if len(names) == 1 else f"tell {listing(names, MOST_NAMED)} apart"
    combinations = listing((combination.text for combination in findings.combinations), MOST_NAMED)
    return f"No data of this kind could {subject}" + (
        f"; at best they give {combinations}." if findings.combinations else "."
    )


def _r0_sentences(problem: Problem, findings: Findings) -> Iterator[str]:
    open_parameters = any(row.identifiability != "identified" for row in _model_parameters(problem, findings))
    for row in [row for row in findings.derived if row.name == R0][:MOST_NAMED]:
        if row.estimate is None:
            yield f"{row.label} has no value at the best point."
        elif row.fixed:
            yield f"{row.label} is {_figure(row)}, from fixed values alone."
        elif row.identifiability == "structural":
            source = (
                "its posterior rests on the priors" if findings.sampling else "its value here is arbitrary"
            )
            yield f"No data of this kind could tell {row.label}; {source}."
        elif (
            row.ci_lower is None
            or row.ci_upper is None
            or (row.identifiability == "weak" and not findings.sampling)
        ):
            yield (
                f"These data do not determine {row.label}, although it is {row.estimate:.3g} at the best "
                "point."
            )
        else:
            sides = {(True, False): "above 1", (False, True): "below 1"}
            side = sides.get((row.ci_lower > 1, row.ci_upper < 1), "which may be on either side of 1")
            caveat = "; the data narrow it little" if row.identifiability == "weak" else ""
            if findings.sampling and open_parameters and not caveat:
                caveat = "; that range may owe much to the priors"
            yield f"{row.label} is {_figure(row)}, {side}{caveat}."


def _condition_sentence(check: ConditionCheck) -> str:
    subject = f"The condition {check.expression}" + ("" if check.group is None else f" for {check.group}")
    if check.probability is not None:
        odds = (
            f"has probability {check.probability:.2f}, against {check.prior_probability:.2f} under the prior"
        )
        return f"{subject} {odds}" + ("." if check.decided else ": the data do not settle it.")
    if check.holds is None:
        return f"{subject} has no value at the best point."
    verdict = "holds" if check.holds else "fails"
    return f"{subject} {verdict}" + (
        "." if check.decided else " at the best point, but the data do not settle it."
    )
