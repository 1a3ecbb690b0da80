"""The memory guard and the count of cores see a container's limits."""

import builtins
import os

import numpy as np
import psutil
import pytest

import ballcover
from ballcover.model import memory
from ballcover.runtime.run import Run, available_cores


@pytest.fixture
def container(tmp_path, monkeypatch):
    def container(own_groups, limits):
        for name, text in {"own": own_groups, **limits}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    return container


@pytest.mark.parametrize(
    ("own_groups", "limits"),
    [
        ("0::/", {"memory.max": 10**6}),
        ("0::/pod/app", {"pod/memory.max": 10**6, "pod/app/memory.max": "max"}),
        ("5:cpu:/docker/1\n4:memory:/docker/1", {"memory/memory.limit_in_bytes": 10**6}),
    ],
)
def test_the_guard_goes_by_the_containers_memory(container, own_groups, limits):
    container(own_groups, limits)
    assert memory.memory_bytes() == 10**6
    with pytest.raises(ballcover.InputError, match="more than half"):
        ballcover.solve(np.zeros((300, 300), np.float32), 2, metric="precomputed")


def test_without_control_groups_it_is_the_machines(container):
    assert memory.memory_bytes() == psutil.virtual_memory().total


def test_the_cores_are_those_of_the_containers_quota(tmp_path, monkeypatch):
    quota, exists, opened = "/sys/fs/cgroup/cpu.max", os.path.exists, open
    (own := tmp_path / "cpu.max").write_text("100000 100000\n")
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(
        builtins,
        "open",
        lambda path, *how, **more: opened(own if path == quota else path, *how, **more),
    )
    assert available_cores() == Run(n_jobs=8).threads == 1
