import pytest

CASES = [
    ("clock.gama=0.9", ["clock.gama", "Did you mean clock.gamma?"]),
    ("seed=3", ["seed=3", "Did you mean seeds?"]),
    ("agnets=3,4", ["agnets", "Did you mean agents?"]),
    ("+clock.gama=0.9", ["clock.gama=0.9", "Did you mean gamma?"]),
    ("+colour=red", ["colour=red", "no such key", "the nearest are"]),
    ("graph=erdos_reny", ["graph=erdos_reny", "Did you mean erdos_renyi?"]),
    ("estimater=gossip", ["Did you mean estimator?"]),
    ("experiment=papr", ["Did you mean paper?"]),
    ("experiment=nowhere.yaml", ["nowhere.yaml", "No such file"]),
    ("hydra/launcher=jobib", ["Did you mean joblib?"]),
    ("hydra.launcher.njobs=2", ["hydra.launcher.njobs"]),
    ("clock=constant clock.gamma=0.9", ["clock.gamma=0.9", "clock.rate"]),
    ("clock.gamma=0.9,1.5", ["clock.gamma=1.5", "> 0 and < 1"]),
    ("clock.rate=-1", ["clock.rate=-1", "greater than 0"]),
    ("clock.rate=nan", ["clock.rate=nan", "finite"]),
    ("clock.rate=fast", ["clock.rate=fast", "number"]),
    ("clock.rate=true", ["clock.rate=True", "number"]),
    ("clock.rate=interval(0,1)", ["popsweep tune"]),
    ("clock=steps clock.times=[5]", ["clock.times=[5]", "equally long"]),
    ("game.q0=[1,2]", ["game.q0", "one for each task"]),
    ("game.R=[1,2]", ["game.R", "one for each task"]),
    ("game.R=[1,2,-3]", ["game.R=[1, 2, -3]", "greater than 0"]),
    ("game.x0=[0.5,0.5,0.5]", ["game.x0", "sum to 1"]),
    ("game.w=[5,5,5]", ["game.w", "no equilibrium below game.q_max"]),
    ("game=matrix game.A=[[1,2],[3]]", ["game.A", "square"]),
    ("leaders.fraction=0", ["leaders.fraction=0", "no leaders"]),
    ("leaders=listed leaders.names=[7,500]", ["'500'", "no node"]),
    ("graph.p=0.001", ["graph.p=0.001", "too sparse", "at least"]),
    ("graph.p=0.5 graph.mean_degree=9", ["graph.p=0.5", "give one"]),
    ("graph=random_geometric graph.mean_degree=2", ["graph.mean_degree=2", "too sparse"]),
    ("graph=file", ["graph.path is required"]),
    ("graph=file graph.path=none.csv", ["graph.path=none.csv", "No such file"]),
    ("graph=networkx graph._target_=networkx.barbell_graph", ["m1"]),
    ("rule=smith,imitation", ["storage function", "clock=constant"]),
    ("rule._target_=nowhere.Rule", ["rule._target_", "nowhere.py"]),
    ("rule._target_=sim.Ring", ["not a kind of Rule"]),
    ("estimator=perfect estimator.noise=1", ["estimator.noise=1", "no such key"]),
    ("name=../out", ["name=../out", "one folder"]),
    ("name=/tmp/out", ["name=/tmp/out", "one folder"]),
    ("name=.runs", ["name=.runs", "leading dot"]),
    ("seeds=0", ["seeds=0", "≥ 1"]),
    ("seeds=1,2", ["seeds=1,2", "one value"]),
    ("agents=2.5", ["agents=2.5", "integer"]),
    ("agents=1000000", ["limits.memory_gb=8", "graph.mean_degree"]),
    ("agents=range(100,1000000000)", ["limits.cells=200000"]),
    ("seeds=100000000", ["limits.runs"]),
    ("horizon=1000000 record_every=1 seeds=1000", ["limits.disk_gb"]),
    ("limits.cells=0", ["limits.cells=0", "≥ 1"]),
    ("clock=constant clock.rate=1e9", ["limits.rings", "clock.rate"]),
    ("clock=steps clock.times=[9] clock.rates=[1e9]", ["limits.rings"]),
    ("horizon=100000000000", ["limits.ticks"]),
    ("graph=networkx graph._target_=networkx.hypercube_graph", ["not the number of nodes"]),
    ("graph=networkx graph._target_=networkx.binomial_tree +graph.n=40", ["n=40"]),
    ("graph=networkx graph._target_=networkx.complete_graph agents=50000", ["memory_gb"]),
    ("game.A=[[0,1],[1,0]]", ["it needs game=", "matrix"]),
    ("name=g${clock.gamma} clock.gamma=0.8,0.9", ["name takes one value", "clock.gamma"]),
    ("output=${clock.rate} experiment=paper", ["output takes one value", "the cases"]),
    ("name=${hydra:runtime.output_dir}", ["${output}/${name}"]),
    ("clock.rate=range(0,1,0)", ["step"]),
    ("clock.rate=1/0", ["clock.rate=1/0", "number"]),
    ("clock.rate=glob(*)", ["for groups"]),
    ("rule.scale=atuo", ["'auto'"]),
    ("hydra/launcher=joblib hydra.launcher.timeout=1", ["limits.rings", "timeout_min"]),
    ("hydra/sweeper=optuna", ["popsweep tune"]),
    ("bisect=3", ["bisect needs"]),
    ("paper", ["'paper'", "key=value"]),
    ("game.w=[1,2", ["game.w=[1,2"]),
    ("clock.tau=${nothing}", ["nothing"]),
    ("experiment=paper,rates name=one", ["name of its own"]),
]


@pytest.mark.parametrize(("overrides", "expected"), CASES, ids=[case[0][-60:] for case in CASES])
@pytest.mark.long
def test_one_short_message_and_nothing_written(sweep, tmp_path, overrides, expected):
    text = sweep(*overrides.split(), expect=2)
    assert all(part in text for part in expected), text
    assert text.count("\n") == 1
    assert len(text) < 400
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("agents: [1,\nseeds: : 2\n", "line 2"),
        ("- a\n- b\n", "keys and values"),
        ("just words", "keys and values"),
        ("agnets: 5\n", "Did you mean agents?"),
        ("clock: constant\n", "override /clock"),
        ("seeds: 2\nseeds: 3\n", "duplicate key"),
        ("defaults:\n  - override /clock: constnat\n", "constant"),
        ("cases:\n  a: [seeds=3]\n", "a case sets model keys"),
    ],
    ids=["syntax", "list", "words", "key", "option as value", "twice", "option", "case"],
)
def test_a_faulty_experiment_file(sweep, tmp_path, content, expected):
    (tmp_path / "mine.yaml").write_text(content)
    assert expected in sweep("experiment=mine.yaml", expect=2)
    assert not (tmp_path / "outputs").exists()


def test_limits_can_be_raised(sweep):
    assert "1 cell, " in sweep("agents=200000", "limits.memory_gb=1000", "--dry-run")


def test_a_folder_that_is_not_ours_is_left_alone(sweep, tmp_path):
    (tmp_path / "outputs/sweep").mkdir(parents=True)
    (tmp_path / "outputs/sweep/summary.csv").write_text("mine")
    assert "another name" in sweep(expect=2)
    assert (tmp_path / "outputs/sweep/summary.csv").read_text() == "mine"


@pytest.mark.parametrize("command", ["analyze", "figures", "verify", "status", "clean"])
def test_a_folder_that_is_not_there(popsweep, command):
    assert "nowhere" in popsweep(command, "nowhere", expect=2)


BOMBS = {
    "depth": ("a: " + "[" * 3000 + "]" * 3000, "limits.yaml_depth=30"),
    "aliases": (
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(9)),
        "limits.yaml_entries=100000",
    ),
    "depth by aliases": (
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)),
        "limits.yaml_depth=30",
    ),
    "cycle": ("a: &a [*a]", "part of itself"),
    "interpolations": (
        "a0: x\n" + "".join(f"a{n + 1}: '{f'${{a{n}}}' * 10}'\n" for n in range(9)),
        "limits.yaml_entries=100000",
    ),
}


@pytest.mark.parametrize("name", BOMBS)
def test_yaml_that_stands_for_too_much(sweep, tmp_path, name):
    (tmp_path / "mine.yaml").write_text(BOMBS[name][0])
    assert BOMBS[name][1] in sweep("experiment=mine.yaml", expect=2)


def test_limits_on_work_and_input_can_be_moved(sweep, tmp_path):
    (tmp_path / "mine.yaml").write_text("game: {w: [0.5, 1, 2]}")
    assert "limits.yaml_depth=2" in sweep("experiment=mine.yaml", "limits.yaml_depth=2", expect=2)
    assert "days of one core" in sweep("clock.rate=1e13", "limits.rings=1e20", "--dry-run")
    (tmp_path / "ring.csv").write_text("".join(f"{k},{(k + 1) % 20}\n" for k in range(20)))
    file = "graph=file", "graph.path=ring.csv"
    assert "limits.input_mb" in sweep(*file, "experiment=null", "limits.input_mb=5e-5", expect=2)


@pytest.mark.thinned(3)
@pytest.mark.parametrize(
    "keys",
    [
        ("estimator=delayed", "estimator.delay=1000000000"),
        ("clock=constant", "leaders.relative_rate=1e12"),
        ("clock=constant", "clock.relative_rates=[1e12]"),
    ],
    ids=lambda keys: keys[-1],
)
def test_a_refusal_for_size_names_the_key_that_is_to_blame(sweep, keys):
    assert keys[-1].partition("=")[0] in sweep(*keys, expect=2)


def test_the_estimate_counts_the_stages_of_a_mean_field(sweep):
    keys = "clock=constant", "clock.waiting=erlang", "clock.stages=1000", "horizon=20000"
    assert "days of one core" in sweep(*keys, "mean_field=network", "--dry-run")
