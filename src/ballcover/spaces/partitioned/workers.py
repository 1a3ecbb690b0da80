"""Where tasks run, and this process's threads as the stand-in for a cluster.

A *handle* stands for a value that the workers hold. A task is a function of a list of such values.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from dask.delayed import Delayed
from dask.sizeof import sizeof

from ballcover.model.memory import memory_bytes
from ballcover.runtime.run import Run

Handle: TypeAlias = Any
Task: TypeAlias = Callable[[list[Any], Run], Any]
Call: TypeAlias = tuple[Task, list[Handle]]


class TaskRun(Run):
    """One task's share of a run: a single thread, which stops once nobody wants its answer."""

    def __init__(self, unwanted: Callable[[], bool]) -> None:
        super().__init__(n_jobs=1)
        self._unwanted = unwanted

    def should_stop(self) -> bool:
        return self._unwanted()


class Workers(ABC):
    threads: int
    memory_per_thread: float

    @abstractmethod
    def start(self, lazy: Sequence[Delayed]) -> list[Handle]:
        """Begin to compute these."""

    @abstractmethod
    def submit(self, name: str, calls: Sequence[Call], *, evenly: bool = False) -> list[Handle]:
        """Begin these tasks: where their inputs are, or else `evenly` over the workers."""

    @abstractmethod
    def gather(self, handles: list[Handle], run: Run) -> list[Any]:
        """Wait for their values. Raises `Stop` at a limit."""

    @abstractmethod
    def release(self, handles: list[Handle]) -> None:
        """Forget these values, and cancel the tasks that have yet to finish."""

    @contextmanager
    def scratch(self) -> Iterator[list[Handle]]:
        """A list whose handles are released when the block ends, however it ends."""
        handles: list[Handle] = []
        try:
            yield handles
        finally:
            self.release(handles)


class _Recipe:
    """How to compute a value, and the value itself if there was room to keep it."""

    def __init__(self, task: Task, inputs: list[_Recipe], keep: bool) -> None:
        self.task, self.inputs, self.keep = task, inputs, keep
        self.value: Any = None
        self.size = 0


class ThreadWorkers(Workers):
    """No cluster. Data is kept while it fits in a quarter of the memory, and else read again."""

    def __init__(self) -> None:
        self.threads = Run().threads
        self.memory_per_thread = memory_bytes() / self.threads
        self._room = memory_bytes() / 4

    def start(self, lazy: Sequence[Delayed]) -> list[_Recipe]:
        def recipe(value: Delayed) -> _Recipe:
            return _Recipe(lambda *_: value.compute(scheduler="synchronous"), [], keep=True)

        return [recipe(value) for value in lazy]

    def submit(self, name: str, calls: Sequence[Call], *, evenly: bool = False) -> list[_Recipe]:
        return [_Recipe(task, inputs, keep=evenly) for task, inputs in calls]

    def gather(self, handles: list[_Recipe], run: Run) -> list[Any]:
        return run.map(lambda recipe: self._value(recipe, run), handles)

    def release(self, handles: list[_Recipe]) -> None:
        for recipe in handles:
            self._room += recipe.size
            recipe.value, recipe.size, recipe.keep = None, 0, False

    def _value(self, recipe: _Recipe, run: Run) -> Any:
        if recipe.value is not None:
            return recipe.value
        inputs = [self._value(source, run) for source in recipe.inputs]
        value = recipe.task(inputs, TaskRun(run.should_stop))
        if recipe.keep and (size := sizeof(value)) <= self._room:
            recipe.value, recipe.size = value, size
            self._room -= size
        return value
