"""Gaussian Exponential Weights on the squared loss, which is ridge regression, with ways to forget.

After the losses yₛ at the features φₛ, the posterior is N(V⁻¹ Σ aₛyₛφₛ, V⁻¹) with V = prior + Σ aₛφₛφₛᵀ. The
weight aₛ is 1, or discount^age, or 1 only within a window. An update changes a square root R of V⁻¹ = RᵀR by
a matrix of rank one, which keeps its digits where V⁻¹ itself would not.

A regression reports on the columns of a table of features. Those are either the actions of a listed set, or
the unit vectors, whose estimates are the coefficients. A *key* names the features of a loss: it is the
column's index in the first case, and the features themselves in the second.

Where each loss has features in only one block of the coordinates, V is block diagonal. Each block is then a
*model* with a row of its own in the arrays, and a key ends with the model's index. The models age together.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.loop import update_late
from bandits.learners.keys import learns_from_key
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import (
    add_multiple,
    add_outer,
    cholesky,
    clear,
    copy,
    dot,
    multiply,
    solve_lower,
)
from geometry.compiled.products import combine, padded, update_rank_one
from geometry.compiled.records import Record
from geometry.support.checks import require_count, require_positive
from geometry.support.limits import require_memory
from samplers.random import normal

# Holding the prior fixed under a discount takes a factorisation. So the prior fades with the data, and is
# restored when this share of it is left.
_FADED = 0.9
_ABRUPT = 1e4  # a change of a variance by a larger factor loses too many digits, so the fit is made afresh


def require_memory_options(discount: float, window: int | None = None) -> None:
    require_positive("discount", discount, 1)
    require_count("window", window, optional=True)
    if window is not None and discount != 1:
        raise ValueError("give a discount or a window, not both")


class Past(NamedTuple):
    """What a regression that forgets keeps, to make its fit afresh. Matrices use their lower triangles."""

    discount: float
    prior: np.ndarray
    gram: np.ndarray  # Σ aφφᵀ
    squared_gram: np.ndarray  # Σ a²φφᵀ
    response: np.ndarray  # Σ ayφ
    window: np.ndarray  # a row for each loss in it: the key, then the loss
    factor: np.ndarray  # scratch, as is the next
    features: np.ndarray


class Regression(NamedTuple):
    """Under a discount, new losses get growing weights in place of old ones shrinking.

    So `variances` and RᵀR must be multiplied by `tallies.inflation`, until the prior is next restored.
    """

    listed: bool
    level: float  # taken off each loss
    table: np.ndarray  # a column of features for each thing reported on
    whitened: np.ndarray  # R times the table
    estimates: np.ndarray  # of each column's loss
    variances: np.ndarray  # φᵀV⁻¹φ
    errors: np.ndarray  # φᵀV⁻¹ṼV⁻¹φ, where Ṽ has squared weights: the part of the variance that is not bias
    sandwich: np.ndarray  # RṼRᵀ; empty unless `errors` are wanted
    log_volumes: np.ndarray  # ln(det V / det prior), if it does not forget
    tallies: Record  # `count` is Σ a², the losses that are not forgotten, and `seen` counts all
    past: Past
    column: np.ndarray  # Rφ, after `predict`
    work: np.ndarray  # scratch, as are the rest
    covariances: np.ndarray
    error_covariances: np.ndarray

    @classmethod
    def of(
        cls,
        prior: np.ndarray,
        listed: np.ndarray | None = None,
        discount: float = 1.0,
        window: int | None = None,
        with_errors: bool = False,
        models: int = 1,
        level: float = 0.0,
    ) -> "Regression":
        """`prior` is a precision matrix, and `listed` has a row of features for each action."""
        n, window = len(prior), window or 0
        table = padded(np.eye(n) if listed is None else listed.T)
        key = (n if listed is None else 1) + (models > 1)
        require_memory(window * (key + 1), f"a window of {window:,} rounds", "shorten it")
        kept, wanted = n * (discount < 1 or window > 0), n * (with_errors and discount < 1)
        require_memory(
            models * (2 * table.size + kept**2 + 2 * wanted**2), "the regression", "use fewer features"
        )
        past = Past(
            discount=float(discount),
            prior=np.array(prior, order="C"),
            gram=np.zeros((models, kept, kept)),
            squared_gram=np.zeros((models, wanted, wanted)),
            response=np.zeros((models, kept)),
            window=np.zeros((window, key + 1)),
            factor=np.zeros((kept, kept)),
            features=np.zeros(n),
        )
        whitened = padded(np.tile(np.linalg.solve(np.linalg.cholesky(prior), table), (models, 1, 1)))
        variances = padded((whitened**2).sum(axis=1))
        return cls(
            listed=listed is not None,
            level=float(level),
            table=table,
            whitened=whitened,
            estimates=padded(0 * variances),
            variances=variances,
            errors=padded(variances) if wanted else np.empty((models, 0)),
            sandwich=np.tile(np.eye(wanted), (models, 1, 1)),
            log_volumes=np.zeros(models),
            tallies=Record.of(inflation=1.0, count=0.0, seen=0),
            past=past,
            column=np.zeros(n),
            work=np.zeros(n),
            covariances=padded(0 * variances[0]),
            error_covariances=padded(0 * variances[0]),
        )


@inline_kernel
def model_of(fit: Regression, key: np.ndarray) -> int:
    return int(key[-1]) if len(fit.whitened) > 1 else 0


@inline_kernel
def predict(fit: Regression, key: np.ndarray) -> float:
    """The estimate of this loss. It leaves Rφ in `column`, whose length² is the variance."""
    model, n = model_of(fit, key), len(fit.column)
    if fit.listed:
        index = int(key[0])
        for i in range(n):
            fit.column[i] = fit.whitened[model, i, index]
        return fit.estimates[model, index]
    for i in range(n):
        fit.column[i] = dot(key[:n], fit.whitened[model, i])
    return dot(key[:n], fit.estimates[model])


@inline_kernel
def draw_coefficients(fit: Regression, deviation: float, rng: np.ndarray, out: np.ndarray) -> None:
    """out ~ N(θ̂, deviation²·V⁻¹), for a regression that has one model and lists no actions."""
    deviation *= math.sqrt(fit.tallies.inflation)
    for i in range(len(out)):
        fit.work[i] = deviation * normal(rng)
    combine(fit.work, fit.whitened[0], out)
    add_multiple(1.0, fit.estimates[0, : len(out)], out)


@kernel
def absorb(fit: Regression, key: np.ndarray, loss: float, weight: float) -> float:
    """Add a loss with this weight, which may be negative. Returns the factor by which det V has grown."""
    surprise, f, model = loss - predict(fit, key), fit.column, model_of(fit, key)
    whitened, sandwich, errors = fit.whitened[model], fit.sandwich[model], fit.errors[model]
    growth = 1.0 + weight * dot(f, f)
    root = math.sqrt(growth)
    shrink = weight / (root * (1.0 + root))  # R ← (I − shrink·ffᵀ) R
    overlap = 0.0
    if len(sandwich):
        multiply(sandwich, f, fit.work)
        combine(fit.work, whitened, fit.error_covariances)
        overlap = dot(f, fit.work)
        add_multiple(-0.5 * (shrink * overlap + weight * weight / (growth * shrink)), f, fit.work)
        for i in range(len(f)):
            for j in range(len(f)):
                sandwich[i, j] -= shrink * (f[i] * fit.work[j] + fit.work[i] * f[j])
    for i in range(len(f)):
        fit.work[i] = -shrink * f[i]
    clear(fit.covariances)
    update_rank_one(whitened, f, fit.work, fit.covariances, fit.variances[model])
    add_multiple(surprise * weight / growth, fit.covariances, fit.estimates[model])
    step = weight / growth
    for j in range(len(errors)):
        gain = step * fit.covariances[j]
        errors[j] += gain * (gain * (overlap + 1.0) - 2.0 * fit.error_covariances[j])
    return growth


@kernel
def _refit(fit: Regression) -> None:
    """Work everything out again from the sums of the past, with the whole prior."""
    past, n = fit.past, len(fit.column)
    lower = past.factor
    for model in range(len(fit.whitened)):
        whitened, variances = fit.whitened[model], fit.variances[model]
        for i in range(n):
            for j in range(i + 1):
                lower[i, j] = past.prior[i, j] + past.gram[model, i, j]
        if not cholesky(lower):
            raise ValueError("the regression is singular to working precision: raise ridge")
        clear(variances)
        for i in range(n):  # R = L⁻¹
            row, scale = whitened[i], 1.0 / lower[i, i]
            combine(lower[i, :i], whitened, fit.covariances)
            for j in range(len(row)):
                row[j] = (fit.table[i, j] - fit.covariances[j]) * scale
                variances[j] += row[j] * row[j]
        copy(past.response[model], fit.work)
        solve_lower(lower, fit.work)
        combine(fit.work, whitened, fit.estimates[model])
        if fit.sandwich.shape[1]:
            _refit_errors(fit, model)


@inline_kernel
def _refit_errors(fit: Regression, model: int) -> None:
    past, sandwich, whitened, errors = fit.past, fit.sandwich[model], fit.whitened[model], fit.errors[model]
    for i in range(len(sandwich)):
        for j in range(i + 1):
            sandwich[i, j] = sandwich[j, i] = past.prior[i, j] + past.squared_gram[model, i, j]
    for _ in range(2):  # each pass multiplies by L⁻ᵀ on the right, and transposes
        for i in range(len(sandwich)):
            solve_lower(past.factor, sandwich[i])
        for i in range(len(sandwich)):
            for j in range(i):
                sandwich[i, j], sandwich[j, i] = sandwich[j, i], sandwich[i, j]
    clear(errors)
    for i in range(len(sandwich)):
        combine(sandwich[i], whitened, fit.covariances)
        for j in range(len(errors)):
            errors[j] += fit.covariances[j] * whitened[i, j]


@kernel
def _add_to_sums(fit: Regression, key: np.ndarray, loss: float, weight: float) -> None:
    past, features, model = fit.past, fit.past.features, model_of(fit, key)
    for i in range(len(features)):
        features[i] = fit.table[i, int(key[0])] if fit.listed else key[i]
    add_outer(weight, features, past.gram[model])
    add_multiple(weight * loss, features, past.response[model])
    if past.squared_gram.shape[1]:
        add_outer(weight * weight, features, past.squared_gram[model])


@kernel
def _scale_sums(past: Past, factor: float) -> None:
    for model in range(len(past.gram)):
        for i in range(past.gram.shape[1]):
            past.response[model, i] *= factor
            for j in range(i + 1):
                past.gram[model, i, j] *= factor
                if past.squared_gram.shape[1]:
                    past.squared_gram[model, i, j] *= factor * factor


@inline_kernel
def _observe_with_discount(fit: Regression, key: np.ndarray, loss: float) -> None:
    kept = fit.past.discount / fit.tallies.inflation
    if kept >= _FADED and absorb(fit, key, loss, 1.0 / kept) < _ABRUPT:
        fit.tallies.inflation = 1.0 / kept
        _add_to_sums(fit, key, loss, 1.0 / kept)
        return
    fit.tallies.inflation = 1.0
    _scale_sums(fit.past, kept)
    _add_to_sums(fit, key, loss, 1.0)
    _refit(fit)


@inline_kernel
def _observe_in_window(fit: Regression, key: np.ndarray, loss: float) -> None:
    window, seen = fit.past.window, fit.tallies.seen
    oldest = window[seen % len(window)]
    absorb(fit, key, loss, 1.0)
    is_sound = seen < len(window) or absorb(fit, oldest[:-1], oldest[-1], -1.0) > 1.0 / _ABRUPT
    copy(key, oldest)
    oldest[-1] = loss
    if not is_sound or (seen + 1) % max(len(window), len(fit.column)) == 0:  # or errors would add up
        _scale_sums(fit.past, 0.0)
        for row in window[: seen + 1]:
            _add_to_sums(fit, row[:-1], row[-1], 1.0)
        _refit(fit)


@kernel
def observe(fit: Regression, key: np.ndarray, loss: float) -> None:
    """Take in a loss. Older ones age by one, so under delay age is counted in arrivals."""
    loss -= fit.level
    fit.tallies.count = fit.tallies.count * fit.past.discount**2 + 1.0
    if fit.past.discount < 1.0:
        _observe_with_discount(fit, key, loss)
    elif len(fit.past.window):
        _observe_in_window(fit, key, loss)
        fit.tallies.count = min(fit.tallies.count, len(fit.past.window))
    else:
        fit.log_volumes[model_of(fit, key)] += math.log(absorb(fit, key, loss, 1.0))
    fit.tallies.seen += 1


def fits_losses(state_class: Any) -> Any:
    """Declare a state that learns by handing each loss, with its field `key`, to its regression `fit`."""
    update_late.register(state_class)(_update_late)
    return learns_from_key(state_class)


def _update_late(state: Any, key: np.ndarray, feedback: np.ndarray) -> None:
    observe(state.fit, key, feedback[0])
