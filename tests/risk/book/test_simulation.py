"""The money figures against a plain simulation of prices, which takes only the estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.risk.book.books import assessed, closes, holdings_table
from warmasv.multivariate.filtering import Filter
from warmasv.risk.state import read_state

PATHS, DAYS = 600_000, 10
NAMES = ("ALP", "BRV", "CHR", "EURUSD")  # in the model's order
SHARES = pd.DataFrame(
    {"Symbol": NAMES[:3], "Quantity": [20_000, -8_000, 9_000], "Currency": ["USD", "EUR", "EUR"]}
)


def market_shocks(generator, margin):
    """Draw a sorted sample of the market's standardized law: a mixture of scales of a skewed t."""
    law, params = margin.filter.tomorrow(), margin.fit.estimates()
    v, skew = generator.standard_t(params["nu"], PATHS), params.get("skew", 0)
    u = v * np.cosh(skew) + (np.hypot(1, v) - np.hypot(1, v).mean()) * np.sinh(skew)
    x = u * generator.choice(law.scales, PATHS, p=law.weights / law.weights.sum())
    return np.sort(x / x.std())


def simulated_prices(state, law, last):
    """Yield the prices on each day ahead, by the equations of docs/many-assets-methods.md."""
    generator, model, level = np.random.default_rng(0), *state.estimates[-2:-4:-1]
    assert not len(state.estimates.lags.correlations)
    shocks, b, prices = market_shocks(generator, state.market), law.loadings, last.to_numpy()
    of_scores = np.block([[law.correlation, b[:, None]], [b, 1]])
    of_news = model.common + (1 - model.common) * of_scores**2
    start, surprise = np.log([*law.sd**2, law.market_variance]), np.zeros((PATHS, len(b) + 1))
    for day in range(DAYS):
        left = model.persistence**day
        mean = np.exp(
            model.centre
            + left * (start - model.centre)
            + (1 - left**2) * (model.log_mean - model.centre)
        )
        sd = np.sqrt(mean * np.exp(surprise) / np.exp(surprise).mean(axis=0))
        z = generator.multivariate_normal(0 * b, law.correlation, PATHS)
        z = np.column_stack([z, z @ law.market])
        x = sd[:, -1] * shocks[(stats.norm.cdf(z[:, -1]) * PATHS).astype(int)]
        s = level.constant * (law.level / level.constant) ** (level.persistence**day)
        t_scale = np.sqrt(s * (law.nu - 2) / generator.chisquare(law.nu, (PATHS, 1)))
        errors = np.outer(x, b) + t_scale * (z[:, :-1] - np.outer(z[:, -1], b))
        yield (prices := prices * np.exp((law.mean + sd[:, :-1] * errors) / 100))
        news = generator.multivariate_normal(0 * start, of_news, PATHS)
        surprise = model.persistence * surprise + model.leverage * z + model.noise * news


def values_in(base, prices):
    dollars = prices[..., :3] * SHARES["Quantity"].to_numpy()
    dollars = dollars * np.where(SHARES["Currency"] == "EUR", prices[..., 3:], 1)
    return dollars if base == "USD" else dollars / prices[..., 3:]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    prices = closes(600, 1, NAMES, (0.9, 0.8, 0.5, -0.4))
    # Without a drift, none is limited.
    prices *= np.exp(-np.outer(range(600), np.log(prices).diff().mean()))
    prices["EURUSD"] = 1.2 * (prices["EURUSD"] / prices["EURUSD"].iloc[-1]) ** 0.5
    path = tmp_path_factory.mktemp("book") / "state.json"
    assessed(prices, SHARES, base="USD", state=path, model="SV-t-leverage")
    state, tomorrow, _ = Filter(*read_state(path).book.checkpoint.model).finished()
    paths = [*simulated_prices(state, tomorrow, prices.iloc[-1])]
    return prices, path, {1: paths[0], DAYS: paths[-1]}


@pytest.mark.parametrize("days", [1, DAYS])
@pytest.mark.parametrize("base", ["USD", "EUR"])
def test_the_figures_and_their_parts_agree_with_a_simulation(market, base, days):
    prices, state, paths = market
    options = {"base": base, "state": state, "model": "SV-t-leverage", "days": days}
    book = assessed(prices, SHARES, **options).to_dict()["results"][-1]
    table, now = holdings_table(book), values_in(base, prices.iloc[-1].to_numpy())
    np.testing.assert_allclose(table["position"], now)

    losses = now - values_in(base, paths[days])
    losses = losses[np.argsort(-losses.sum(axis=1))]
    for row in book["risk"]:
        tail = losses[: int(row["alpha"] * PATHS)].sum(axis=1)
        assert row["value_at_risk"] == pytest.approx(tail[-1], 0.02)
        assert row["expected_shortfall"] == pytest.approx(tail.mean(), 0.02)
    rank = PATHS // 100
    parts = {
        "value_at_risk": losses[rank - 1000 : rank + 1000],
        "expected_shortfall": losses[:rank],
    }
    for name, rows in parts.items():
        np.testing.assert_allclose(table[name], rows.mean(axis=0), atol=0.03 * table[name].sum())
    if days == 1:
        covariances = np.cov(losses.T).sum(axis=1)
        assert book["volatility_in_money"] == pytest.approx(np.sqrt(covariances.sum()), 0.01)
        shares = table["volatility"] / book["volatility"]
        np.testing.assert_allclose(shares, covariances / covariances.sum(), atol=0.01)
