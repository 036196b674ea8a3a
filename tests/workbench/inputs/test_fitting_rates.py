import numpy as np
import pandas as pd
import pytest
from scipy import stats

import workbench as wb
from workbench.data.errors import InputError
from workbench.inputs.fitting import fit_input

pytestmark = pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")
#: Arrivals in each hour of a day.
PROFILE = 6 + 5 * np.sin(np.arange(24) * np.pi / 12 - 2)
MONDAY = pd.Timestamp("2024-03-04")


@pytest.fixture
def random():
    return np.random.default_rng(0)


def minutes(counts, random):
    hours = np.repeat(np.arange(counts.size), counts.ravel())
    return np.sort(60 * (hours + random.random(len(hours))))


def log(counts, random):
    times = MONDAY + pd.to_timedelta(minutes(counts, random), "min")
    return pd.DataFrame({"arrived": times.floor("s")})


def hourly(fit):
    return 60 * np.array([rate.estimate for rate in fit.intervals])


def test_a_rate_is_its_hour_s_count_over_the_time_watched(random):
    counts = random.poisson(PROFILE, (10, 24))
    fit = fit_input(log(counts, random).sample(frac=1, random_state=0), arrivals="arrived")
    assert hourly(fit) == pytest.approx(counts.mean(axis=0)) and not fit.overdispersed
    total, rate = counts[:, 9].sum(), fit.intervals[9]
    assert stats.poisson.sf(total - 1, 600 * rate.low) == pytest.approx(0.025)
    assert stats.poisson.cdf(total, 600 * rate.high) == pytest.approx(0.025)
    pasted = eval(fit.code, {"wb": wb})
    assert pasted.period == 1440 and pasted.at(570) == pytest.approx(rate.estimate, rel=1e-3)


def test_a_week_starts_on_monday_and_keeps_its_closed_days(random):
    counts = random.poisson(PROFILE, (24, 24)) * (np.arange(24) % 7 < 5)[:, None]
    counts[:2] = counts[10] = 0  # The log starts on a Wednesday, and one Thursday is a holiday.
    table, days = log(counts, random), counts.sum(axis=1)
    fit = fit_input(table, arrivals="arrived", period="week", every="day", unit="days")
    means = [days[day::7][days[day::7] > 0].mean() for day in range(5)]
    assert fit.rates.values == pytest.approx([*means, 0, 0]) and fit.label(2) == "Wed 00:00"
    fit = fit_input(table, arrivals="arrived")
    assert hourly(fit) == pytest.approx(counts[days > 0].mean(axis=0))
    assert "7 days with no arrival" in fit.notes[0]


def test_a_log_that_starts_and_ends_at_noon_is_not_thinned(random):
    counts = random.poisson(5 * PROFILE, (6, 24))
    counts[0, :12] = counts[-1, 12:] = 0
    fit = fit_input(log(counts, random), arrivals="arrived")
    inner = np.r_[0:11, 13:24]
    assert hourly(fit)[inner] == pytest.approx(counts.sum(axis=0)[inner] / 5)


@pytest.mark.parametrize("form", ["stamp", "date+hour", "hour", "in order", "no zeros", "halves"])
def test_counts_for_each_period_give_the_same_rates(random, form):
    counts = random.poisson(PROFILE, (8, 24))
    times = pd.date_range(MONDAY, periods=counts.size, freq="h")
    table = pd.DataFrame(
        {"stamp": times, "date": times.date, "hour": times.hour, "n": counts.ravel()}
    )
    options = {"arrivals": form}
    if form in ("hour", "in order"):
        options = {"arrivals": "hour" if form == "hour" else None, "period": 1440, "every": 60}
        table["hour"] *= 60
    elif form == "no zeros":
        table, options = table[table.n > 0], {"arrivals": "stamp"}
    elif form == "halves":
        later = table.assign(stamp=times + pd.Timedelta("30min"), n=table.n // 2)
        table = pd.concat([table.assign(n=table.n - later.n), later])
        options = {"arrivals": "stamp", "every": "1h"}
    assert hourly(fit_input(table, counts="n", **options)) == pytest.approx(counts.mean(axis=0))


@pytest.mark.parametrize("columns", [["date", "time"], ["time"]])
def test_times_of_day_take_their_dates_from_a_column_or_from_their_order(random, columns):
    counts = random.poisson(PROFILE, (4, 24))
    times = log(counts, random).arrived.dt
    table = pd.DataFrame({"date": times.date, "time": times.time})[columns]
    assert hourly(fit_input(table, arrivals="time")) == pytest.approx(counts.mean(axis=0))


def test_days_that_differ_and_arrivals_in_groups_are_noticed(random):
    busy = random.poisson(PROFILE * random.gamma(10, 0.1, (20, 1)))
    for counts in (busy, 2 * random.poisson(PROFILE / 2, (20, 24))):
        fit = fit_input(log(counts, random), arrivals="arrived")
        assert fit.overdispersed and "more than a Poisson" in fit.diagnostics["dispersion"]
    assert fit.dispersion == pytest.approx(2, abs=3 * 2 * np.sqrt(2 / (19 * 24)))


@pytest.mark.parametrize("variance", [0, 0.1])
def test_the_intervals_cover_a_known_profile(random, variance):
    covered, alarms = [], []
    for _ in range(60):
        levels = random.gamma(1 / variance, variance, (14, 1)) if variance else np.ones((14, 1))
        times = minutes(random.poisson(PROFILE * levels), random)
        fit = fit_input(times, arrivals="t", period="day", confidence=0.9)
        pairs = zip(fit.intervals, PROFILE / 60, strict=True)
        covered.append(np.mean([rate.low <= truth <= rate.high for rate, truth in pairs]))
        alarms.append(fit.overdispersed)
    assert 0.9 - 3 * stats.sem(covered) < np.mean(covered) < 0.97
    assert np.mean(alarms) > 0.9 if variance else np.mean(alarms) < 0.06


def test_resampled_rates_vary_as_a_poisson_count_does(random):
    counts = random.poisson(PROFILE, (1, 24))
    fit = fit_input(log(counts, random), arrivals="arrived")
    totals = [fit.resample(random).total for _ in range(200)]
    assert np.std(totals) == pytest.approx(np.sqrt(counts.sum()), rel=3 / np.sqrt(400))
    assert "one period" in fit.diagnostics["dispersion"]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([3.5, 80.2, 4_000], {}, "plain numbers"),
        ([1, 5, 23], {"period": "day"}, "24 and 1"),
        (["2024-03-01 10:00", "2024-03-01 11:10"], {"every": 7}, "does not divide"),
        (["2024-03-01 10:00"], {"every": "often"}, "length of time"),
        (["2024-03-01", "2024-03-02"], {}, "without times"),
        (["01/03/2024 10:00", "02/03/2024 11:00"], {}, "ambiguous"),
        (["10:00", "09:00", "15:00", "08:00"], {}, "not in order"),
    ],
)
def test_what_cannot_give_rates_is_refused(times, options, message):
    with pytest.raises(InputError, match=message):
        fit_input({"t": times}, arrivals="t", **options)
