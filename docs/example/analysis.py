import seaborn as sns

import popsweep


@popsweep.metric(goal="maximise")
def late_trough(run):
    """The lowest stock in the second half of the run."""
    half = run.time[-1] / 2
    return run.q.sel(time=slice(half, None)).min()


@popsweep.metric(goal="maximise")
def harvest(run):
    """The mean catch per tick."""
    fishing = run.x.isel(strategy=0)
    stock = run.q.isel(task=0)
    return run.config["game"]["catch"] * (fishing * stock).mean()


@popsweep.figure
def stock(sweep):
    """The stock when news is 40 ticks old, as a mean over the seeds with its 95% interval."""
    means = popsweep.mean_over_seeds(sweep.q.cells.select({"estimator.delay": 40}))
    ax = sns.lineplot(means, x="time", y="mean", hue="clock")
    for _, clock in means.groupby("clock", sort=False):
        ax.fill_between(clock.time, clock.low, clock.high, alpha=0.25, linewidth=0)
    ax.set(xlabel="time (ticks)", ylabel="stock")
    sns.move_legend(ax, "upper right", ncols=3, title=None)
    return ax


@popsweep.table
def harvests(sweep):
    """The mean catch per tick, by the delay and the clock."""
    means = popsweep.mean_over_seeds(sweep.harvest)
    return means.pivot(index="estimator.delay", columns="clock", values="mean")
