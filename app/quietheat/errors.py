"""Every error that quietheat raises on purpose.

QuietheatError
├── InputError        a file, flag or request that cannot be used; the message names the cause
│   ├── ConfigError   the site's settings, or the service's
│   └── ModelError    a model file, or a log that no model can be fitted to
├── ProviderError     a weather, price or noise feed
├── PlantError        BOPTEST or the emulator
├── WorkerError       a process that was killed at its deadline, or died
└── SolverError       no plan came back from the solver
"""


class QuietheatError(Exception):
    """Base of all errors; the message is written for the user."""


class InputError(QuietheatError):
    """A file, flag or request that cannot be used."""


class ConfigError(InputError):
    """Settings that are malformed or contradict each other."""


class ModelError(InputError):
    """A model that is malformed or unphysical, or a log that cannot give one."""


class ProviderError(QuietheatError):
    """A feed did not answer, or its answer cannot be used."""


class PlantError(QuietheatError):
    """The simulated house did not answer, or refused a call."""


class WorkerError(QuietheatError):
    """A worker process gave no answer."""


class SolverError(QuietheatError):
    """The solver failed, was killed, or had no time."""
