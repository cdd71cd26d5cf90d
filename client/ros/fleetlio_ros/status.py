"""How tracking, the link and localising stand, on /diagnostics and in the log."""

from __future__ import annotations

import time
from typing import Any, Mapping

from fleetlio import Diagnostic, Health, LinkStatus, State, Track
from fleetlio.v1 import state_pb2

from fleetlio_ros.node import Level, Node, message_class, new_message, new_stamped

_STALE_S = 3
_HEALTH_LEVELS = {Health.TRACKING: "OK", Health.LOST: "ERROR"}
_LOCALIZATION_LEVELS = {state_pb2.LOCALIZATION_STATUS_LOCALIZED: "OK", state_pb2.LOCALIZATION_STATUS_LOST: "ERROR"}
_LOG_LEVELS: dict[int, Level] = {state_pb2.SEVERITY_INFO: "info", state_pb2.SEVERITY_ERROR: "error"}


class StatusPublisher:
    def __init__(self, node: Node, track_id: str) -> None:
        self._node = node
        self._hardware_id = track_id
        self._publish = node.publisher("/diagnostics", "diagnostic_msgs/DiagnosticArray")
        self._diagnostics: dict[str, Diagnostic] = {}
        self._newest: tuple[State, float] | None = None  # With the time at which it came.
        self._logged: dict[str, str] = {}

    def note_state(self, state: State) -> None:
        if not state.predicted:
            self._newest = state, time.monotonic()

    def note_diagnostic(self, diagnostic: Diagnostic) -> None:
        self._diagnostics = {**self._diagnostics, diagnostic.code: diagnostic}  # Another thread reads the old one.
        label = diagnostic.code if diagnostic.count == 1 else f"{diagnostic.code}, {diagnostic.count} times"
        self._node.log(_LOG_LEVELS.get(diagnostic.severity, "warning"), f"[{label}] {diagnostic.message}")

    def publish(self, track: Track | None, silent_topics: list[str], dropped_messages: int) -> None:
        statuses = [self._tracking(silent_topics)]
        if track is not None:
            statuses.append(self._link(track.link, dropped_messages))
        if self._newest is not None and (localization := self._newest[0].localization) is not None:
            statuses.append(self._localization(localization))
        array = new_stamped(self._node, "diagnostic_msgs/DiagnosticArray", self._node.now_ns(), "", status=statuses)
        self._publish(array)

    def _tracking(self, silent_topics: list[str]) -> Any:
        values: dict[str, object] = {code: f"{one.count}: {one.message}" for code, one in self._diagnostics.items()}
        if self._newest is None:
            awaited = f"messages on {', '.join(silent_topics)}" if silent_topics else "the first pose"
            return self._status("tracking", "WARN", "waiting", f"for {awaited}", values)
        state, arrival_s = self._newest
        values["segment"] = state.segment
        if state.match is not None:
            values.update(inliers=state.match.inliers, residual_m=f"{state.match.residual_m:.3f}")
        if (age_s := time.monotonic() - arrival_s) > _STALE_S:
            return self._status("tracking", "STALE", "stale", f"no pose for {age_s:.0f} s", values)
        level = _HEALTH_LEVELS.get(state.health, "WARN")
        return self._status("tracking", level, state.health.name.lower(), state.health_reason, values)

    def _link(self, link: LinkStatus, dropped_messages: int) -> Any:
        values = {
            "reconnections": link.reconnections,
            "kept_bytes": link.kept_bytes,
            "dropped_clouds": link.dropped_clouds,
            "dropped_messages": dropped_messages,
        }
        if not link.connected:
            return self._status("link", "ERROR" if link.problem else "WARN", "disconnected", link.problem, values)
        if link.store_problem:
            return self._status("link", "WARN", "not durable", link.store_problem, values)
        return self._status("link", "OK", "connected", "", values)

    def _localization(self, localization: state_pb2.Localization) -> Any:
        names = {number: name for name, number in state_pb2.LocalizationStatus.items()}
        word = names.get(localization.status, "unknown").replace("LOCALIZATION_STATUS_", "").replace("_", " ").lower()
        values = {"inlier_share": f"{localization.inlier_share:.2f}", "residual_m": f"{localization.residual_m:.3f}"}
        level = _LOCALIZATION_LEVELS.get(localization.status, "WARN")
        return self._status("localization", level, word, localization.reason, values)

    def _status(self, name: str, level: str, word: str, reason: str, values: Mapping[str, object]) -> Any:
        text = f"{word}: {reason}" if reason else word
        if self._logged.get(name) != word:
            self._logged[name] = word
            self._node.log("info" if level == "OK" else "warning", f"[{name}] {text}")
        status = message_class("diagnostic_msgs/DiagnosticStatus")
        pairs = [new_message("diagnostic_msgs/KeyValue", key=key, value=str(value)) for key, value in values.items()]
        return status(
            level=getattr(status, level),
            name=f"fleetlio: {name}",
            message=text,
            hardware_id=self._hardware_id,
            values=pairs,
        )
