"""Fills in the dashboard's forms over its WebSocket, as a browser does, but much faster."""

from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.connection import Connection

TIMEOUT_SECONDS = 120


class Visitor:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.widgets: dict[str, str] = {}  # by label
        self.shown: list[str] = []  # every message, from the moment that it arrives

    def submit(self, button: str | None = None, texts: dict[str, str] | None = None) -> None:
        """Submits a form on the Enrol page, and returns when the page has been rendered."""
        message = BackMsg()
        message.rerun_script.page_name = "enrol"
        states = message.rerun_script.widget_states.widgets
        for label, text in (texts or {}).items():
            states.add(id=self.widgets[label], string_value=text)
        if button:
            states.add(id=self.widgets[button], trigger_value=True)
        self.connection.send(message.SerializeToString())
        while True:
            data: Any = self.connection.recv(TIMEOUT_SECONDS)
            response = ForwardMsg.FromString(data)
            if response.HasField("script_finished") and response.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                return
            element = response.delta.new_element
            if (kind := element.WhichOneof("type")) in ("alert", "heading"):
                self.shown.append(getattr(element, kind).body)
            elif kind in ("button", "text_input"):
                self.widgets[getattr(element, kind).label] = getattr(element, kind).id
