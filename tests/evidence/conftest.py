from tests.commissioning.conftest import run

__all__ = ["run"]
