"""Reading and writing Secrets from a pod, as its service account."""

import base64
import json
import os
import ssl
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any

from openbell.errors import InputError, OpenbellError

ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")
TIMEOUT_SECONDS = 30
LABELS = {"app.kubernetes.io/part-of": "openbell"}


class KubernetesSecrets:
    """The Secrets of the pod's own namespace."""

    def __init__(self) -> None:
        try:
            self._host = os.environ["KUBERNETES_SERVICE_HOST"]
            self._port = int(os.environ["KUBERNETES_SERVICE_PORT"])
            self._token = (ACCOUNT / "token").read_text()
            self._namespace = (ACCOUNT / "namespace").read_text()
        except (KeyError, OSError):
            raise InputError(
                "this runs only in a pod with a service account: elsewhere use `admin secrets`"
            ) from None

    def read(self, name: str) -> dict[str, bytes]:
        """Its files. A Secret that does not exist has none."""
        status, answer = self._call("GET", name)
        if status == HTTPStatus.NOT_FOUND:
            return {}
        _check(status, answer, f"read the Secret {name}")
        return {key: base64.b64decode(text) for key, text in answer.get("data", {}).items()}

    def write(self, name: str, files: dict[str, bytes]) -> None:
        """Uses server-side apply. RBAC can restrict that to one Secret's name, but not a create."""
        secret = {
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": name, "labels": LABELS},
            "data": {key: base64.b64encode(content).decode() for key, content in files.items()},
        }
        answer = self._call("PATCH", f"{name}?fieldManager=openbell&force=true", json.dumps(secret))
        _check(*answer, f"write the Secret {name}")

    def _call(self, method: str, rest: str, body: str | None = None) -> tuple[int, Any]:
        path = f"/api/v1/namespaces/{self._namespace}/secrets/{rest}"
        headers = {
            "Authorization": f"Bearer {self._token}",
            "Content-Type": "application/apply-patch+yaml",
        }
        try:
            trust = ssl.create_default_context(cafile=ACCOUNT / "ca.crt")
            server = HTTPSConnection(self._host, self._port, timeout=TIMEOUT_SECONDS, context=trust)
            with closing(server):
                server.request(method, path, body, headers)
                response = server.getresponse()
                return response.status, json.load(response)
        except (OSError, HTTPException, ValueError) as error:
            raise OpenbellError(f"cannot use the API server at {self._host}: {error}") from None


def _check(status: int, answer: Any, what: str) -> None:
    if status not in (HTTPStatus.OK, HTTPStatus.CREATED):
        raise OpenbellError(f"cannot {what}: {answer.get('message', status)}")
