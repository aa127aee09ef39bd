from pipeline.jobs import producer


def test_files_that_appear_late_are_waited_for(sweep, monkeypatch, tmp_path):
    launch, hidden = producer.launch, {}

    def launch_and_hide(*given):
        launch(*given)
        for file in [*tmp_path.rglob("*.npz"), *tmp_path.rglob("*.journal")]:
            hidden[file] = file.rename(tmp_path / f"hidden{len(hidden)}")
        return 600

    def reveal_one(_):
        file, place = hidden.popitem()
        place.rename(file)

    monkeypatch.setattr(producer, "launch", launch_and_hide)
    monkeypatch.setattr(producer.time, "sleep", reveal_one)
    text = sweep()
    assert "shared file system" in text
    assert "2 runs computed, 0 reused, 0 failed" in text
