"""Fitting models beside the hops."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from rolandic.core.decoding.model import Model
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import NewModel
from rolandic.core.errors import InputError, RunError
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.inputs import Notice

_LOCKSTEP_S = 1.0


class Fitter:
    """Runs an engine's fits one at a time in a thread, and gives back their models as inputs.

    A live run takes a model when it is ready. A run in lockstep takes it a second later on the
    sample clock, or at the next cue, so that it is the same at any speed.
    """

    def __init__(self, engine: Engine, *, lockstep: bool) -> None:
        self._engine = engine
        self._lockstep = lockstep
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="fitter")
        self._fitting: Future[Model] | None = None
        self._due_row = 0

    def poll(self) -> NewModel | Notice | None:
        engine = self._engine
        if self._fitting is None:
            if engine.learning.fit:
                self._fitting, engine.learning.fit = self._thread.submit(engine.learning.fit), None
                self._due_row = engine.clock.rows + to_samples(_LOCKSTEP_S, engine.info.rate_hz)
            return None
        due = engine.clock.rows >= self._due_row or engine.task.cue is not None
        if not (due if self._lockstep else self._fitting.done()):
            return None
        fitted, self._fitting = self._fitting, None
        try:
            return NewModel(model=fitted.result())
        except (InputError, ArithmeticError, ValueError) as error:
            if engine.decoder is None:
                raise RunError(f"No model could be fitted to this signal: {error}") from error
            return Notice(text=f"Retraining failed, and the run goes on without it: {error}")

    def finish(self) -> Model | None:
        """Return the model of the last fit that was asked for, if the engine has yet to get it."""
        with suppress(InputError, ArithmeticError, ValueError):
            if self._engine.learning.fit:
                return self._engine.learning.fit()
            return self._fitting.result() if self._fitting else None
        return None

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
