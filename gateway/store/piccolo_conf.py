"""Where Piccolo looks for the engine and the migrations."""

from pathlib import Path

from piccolo.conf.apps import AppConfig

from gateway.store.engine import DB

__all__ = ["APP_CONFIG", "DB"]

APP_CONFIG = AppConfig("gateway", Path(__file__).with_name("migrations"))
