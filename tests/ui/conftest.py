import sys

import pytest
from qgis.core import QgsApplication, QgsProject, QgsSettings

from datumgrids.ui.processing.provider import Provider


@pytest.fixture(scope="session", autouse=True)
def provider(qgis_app, qgis_processing):
    made = Provider()
    QgsApplication.processingRegistry().addProvider(made)
    return made


@pytest.fixture(autouse=True)
def clean_slate():
    yield
    QgsProject.instance().clear()
    QgsSettings().remove("datumgrids")


@pytest.fixture(autouse=True)
def errors_in_slots(monkeypatch):
    """PyQt would abort the whole run on one."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: raised.append(error))
    yield
    if raised:
        raise raised[0]
