"""Fills in the dashboard's forms over its own socket, as a browser does, but in a fraction of the time."""

from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.connection import Connection

PATIENCE_SECONDS = 120


class Visitor:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.widgets: dict[str, str] = {}  # by label
        self.shown: list[str] = []  # every message, from the moment that it arrives

    def submit(self, button: str | None = None, texts: dict[str, str] | None = None) -> None:
        """On the Enrol page. Returns when the page has been drawn."""
        message = BackMsg()
        message.rerun_script.page_name = "enrol"
        states = message.rerun_script.widget_states.widgets
        for label, text in (texts or {}).items():
            states.add(id=self.widgets[label], string_value=text)
        if button:
            states.add(id=self.widgets[button], trigger_value=True)
        self.connection.send(message.SerializeToString())
        while True:
            data: Any = self.connection.recv(PATIENCE_SECONDS)
            answer = ForwardMsg.FromString(data)
            if answer.HasField("script_finished") and answer.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                return
            element = answer.delta.new_element
            if (kind := element.WhichOneof("type")) in ("alert", "heading"):
                self.shown.append(getattr(element, kind).body)
            elif kind in ("button", "text_input"):
                self.widgets[getattr(element, kind).label] = getattr(element, kind).id
