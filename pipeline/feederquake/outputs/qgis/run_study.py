"""A QGIS Processing script that runs a feederquake study and loads its results.

It runs in QGIS's own Python, so it calls the installed command and imports nothing of the package.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsVectorLayer,
)

INSTALLED_AT = ""  # `feederquake qgis-script` fills this in
LAYERS = ("supply_paths", "segments", "substations", "facilities", "problems")
# QGIS points these at its own Python and libraries, which would break the command's.
QGIS_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "GDAL_DRIVER_PATH", "PROJ_LIB", "PROJ_DATA")


class RunStudy(QgsProcessingAlgorithm):
    def name(self) -> str:
        return "feederquake"

    def displayName(self) -> str:
        return "Run a feederquake study"

    def shortHelpString(self) -> str:
        return (
            "Runs a study file and loads each scenario's styled layers. The folder also gets the report "
            "and workbook."
        )

    def createInstance(self) -> RunStudy:
        return RunStudy()

    def initAlgorithm(self, config: Any = None) -> None:
        command = INSTALLED_AT or shutil.which("feederquake") or "feederquake"
        self.addParameter(QgsProcessingParameterFile("STUDY", "Study file", extension="toml"))
        self.addParameter(
            QgsProcessingParameterString("COMMAND", "The feederquake command", defaultValue=command)
        )
        self.addParameter(QgsProcessingParameterFolderDestination("OUT", "Folder for the results"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, str]:
        out = Path(self.parameterAsString(parameters, "OUT", context))
        study = self.parameterAsFile(parameters, "STUDY", context)
        _call(
            [self.parameterAsString(parameters, "COMMAND", context), "run", study, "--out", str(out)],
            feedback,
        )
        if feedback.isCanceled():
            return {}
        for scenario in json.loads((out / "summary.json").read_text(encoding="utf-8"))["scenarios"]:
            for name in LAYERS:
                layer = QgsVectorLayer(
                    f"{out / scenario / 'results.gpkg'}|layername={name}", f"{scenario}: {name}"
                )
                if layer.isValid() and layer.featureCount():
                    context.temporaryLayerStore().addMapLayer(layer)
                    details = QgsProcessingContext.LayerDetails(layer.name(), context.project(), name)
                    details.forceName = True
                    context.addLayerToLoadOnCompletion(layer.id(), details)
        return {"OUT": str(out)}


def _call(command: list[str], feedback: Any) -> None:
    environment = {key: value for key, value in os.environ.items() if key not in QGIS_VARIABLES}
    try:
        process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**environment, "PYTHONUTF8": "1"},
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{command[0]} cannot be run ({error}). Give the command's full path."
        ) from None
    while True:
        try:
            said = process.communicate(timeout=0.2)[0]
            break
        except subprocess.TimeoutExpired:
            if feedback.isCanceled():
                process.terminate()
    if process.returncode and not feedback.isCanceled():
        raise QgsProcessingException(said)
    feedback.pushConsoleInfo(said)
