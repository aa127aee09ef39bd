"""An Optuna study whose trials are cells in the run store."""

import json
import math
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from analysis.labels import better
from pipeline.config import builder
from pipeline.config.grid import Cell
from pipeline.config.objective import Objective, is_own
from pipeline.config.own_function import OwnFunction
from pipeline.errors import UserError
from pipeline.jobs.producer import Producer
from pipeline.search.space import SearchSpace
from pipeline.storage.runs import Run

STUDY = "study.journal"
# The sampler uses only the order of the values, so any trial within the limits must beat this.
_INFEASIBLE = 1e12


class Search:
    """A search for the best settings, with the trials that it has made."""

    def __init__(self, producer: Producer, space: SearchSpace, objective: Objective) -> None:
        self.producer = producer
        self.space = space
        self.objective = objective
        self.settings = producer.request.settings
        self.goal = self.settings.tune
        self._metrics = dict.fromkeys([objective.metric, "cost", "peak", *self.goal.limits])
        self._working: set[str] = set()
        """The own metrics that have given a value for some run."""
        self._blamed: set[str] = set()
        """Those whose failure has been reported."""

    def produce(self, cells: Sequence[Cell]) -> None:
        """Have the runs computed that the search needs of these cells."""
        self.producer.produce_aside(cells, self.settings.seed_list, self._metrics)

    def means(self, cell: Cell) -> dict[str, float]:
        """Return the metrics' means over the search seeds.

        A mean is NaN if a run failed, or has no value because it never settled.
        """
        seeds = self.settings.seed_list
        values = {name: self.producer.metric(cell, seeds, name) for name in self._metrics}
        return {n: float(v.mean()) if len(v) == len(seeds) else math.nan for n, v in values.items()}

    def score(self, means: dict[str, float]) -> float:
        """Return a score that is least for the best point.

        Beyond the limits it is worse than any other, by how far it is.
        """
        if any(math.isnan(means[name]) for name in [self.objective.metric, *self.goal.limits]):
            return _INFEASIBLE**2
        limits = self.goal.limits.items()
        excess = sum(max(means[name] - most, 0) / (abs(most) or 1) for name, most in limits)
        value = self.objective.sign * means[self.objective.metric]
        return _INFEASIBLE * (1 + min(excess, 1e9)) if excess else min(value, _INFEASIBLE / 2)

    def run(self, extremes: Sequence[Cell]) -> list[dict[str, Any]]:
        """Resume the study of the space that has these extreme cells, and return its trials."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        goal = [self.objective, self.goal.limits, list(self.settings.seed_list)]
        identity = sorted((cell.key, cell.measured_every) for cell in extremes)
        codes = [metric.fingerprint() for metric in self._own_metrics(extremes)]
        name = builder.digest([identity, sorted(self.space.swept), goal, codes])
        storage = self._storage()
        study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
        self._evaluate_open_trials(study, storage)
        while len(study.trials) < self.goal.trials:
            done = len(study.trials)
            study.sampler = optuna.samplers.TPESampler(seed=done)
            for _ in range(min(self.goal.batch, self.goal.trials - done)):
                study.ask(self.space.distributions)
            self._evaluate_open_trials(study, storage)
            best = min((t.value for t in study.trials if t.value is not None), default=math.inf)
            so_far = (
                f"{self.objective.sign * best:.4g}"
                if best < _INFEASIBLE
                else "none within the limits"
            )
            direction = better(self.objective.goal)
            print(
                f"{len(study.trials)} trials, best {self.objective.metric}: {so_far} ({direction})"
            )
        return [self._row(trial) for trial in study.trials if "means" in trial.user_attrs]

    def _own_metrics(self, cells: Sequence[Cell]) -> list[OwnFunction]:
        """Return the user's functions on which the search depends."""
        analysis = self.producer.request.analysis
        plans = [cell.plan for cell in cells]
        return [analysis.metrics[name] for name in self._metrics if is_own(plans, name, analysis)]

    def _check_own_metrics(self, cells: Sequence[Cell]) -> None:
        """Report each own metric's first failure. One that has never worked ends the search."""
        runs = [(cell, seed) for cell in cells for seed in self.settings.seed_list]
        for metric in self._own_metrics(cells):
            problem = ""
            for cell, seed in runs:
                if not self.producer.has(Run(cell.key, seed)):
                    continue
                failure = self.producer.reading(cell, seed, metric).failure
                if not failure:
                    self._working.add(metric.name)
                elif not problem:
                    where = f"in the trial “{' '.join(cell.overrides)}” on seed {seed}"
                    problem = metric.blame(failure, where)
            if problem and metric.name not in self._working:
                raise UserError(problem)
            if problem and metric.name not in self._blamed:
                self._blamed.add(metric.name)
                self.producer.problems.append(f"{problem} Such a trial cannot win.")

    def _storage(self) -> JournalStorage:
        path = self.producer.folder.path / STUDY
        data = path.read_bytes() if path.exists() else b""
        if data and not data.endswith(b"\n"):
            with path.open("r+b") as file:  # A crash cut the last record short.
                file.truncate(data.rfind(b"\n") + 1)
        return JournalStorage(JournalFileBackend(str(path), lock_obj=_AlreadyLocked(str(path))))

    def _evaluate_open_trials(self, study: optuna.Study, storage: JournalStorage) -> None:
        """Run the trials that have been drawn, and tell the study of their outcomes."""
        cells = {}
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            try:
                cells[trial.number] = self.producer.request.cell(self.space.overrides(trial.params))
            except (UserError, KeyError):  # The values clash, or a crash left some undrawn.
                study.tell(trial.number, _INFEASIBLE**2)
        if cells:
            self.produce(list(cells.values()))
            self._check_own_metrics(list(cells.values()))
        study_id = storage.get_study_id_from_name(study.study_name)
        for number, cell in cells.items():
            # A trial whose job was lost stays open, and the next search takes it up again.
            if any(Run(cell.key, seed) in self.producer.lost for seed in self.settings.seed_list):
                continue
            means = self.means(cell)
            trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, number)
            storage.set_trial_user_attr(trial_id, "overrides", cell.overrides)
            storage.set_trial_user_attr(trial_id, "means", json.dumps(means))
            study.tell(number, self.score(means))

    def _row(self, trial: FrozenTrial) -> dict[str, Any]:
        means = json.loads(trial.user_attrs["means"])
        return {
            "trial": trial.number,
            "feasible": self.score(means) < _INFEASIBLE,
            **means,
            "overrides": list(trial.user_attrs["overrides"]),
        }


class _AlreadyLocked(JournalFileOpenLock):
    """The sweep's lock is held. Optuna's own lock file would outlive a killed process."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass
