import gc
import sys
import traceback
from contextlib import suppress

import pytest
from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingException, QgsProject, QgsSettings
from qgis.PyQt import sip

from datumgrids.ui.processing.provider import Provider


@pytest.fixture(scope="session", autouse=True)
def provider(qgis_app, qgis_processing):
    made = Provider()
    QgsApplication.processingRegistry().addProvider(made)
    yield made
    # QGIS never frees an algorithm's exception, which leads to the test's layers. They must go before QGIS does.
    for leaked in [thing for thing in gc.get_objects() if type(thing) is QgsProcessingException]:
        for frame, _ in list(traceback.walk_stack(leaked.__traceback__.tb_frame)) if leaked.__traceback__ else ():
            with suppress(RuntimeError):  # It is still running.
                frame.clear()
    gc.collect()
    for thing in gc.get_objects():
        if issubclass(type(thing), QgsMapLayer) and not sip.isdeleted(thing) and sip.ispyowned(thing):
            sip.delete(thing)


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
