"""Checks a service's PEM texts. No message quotes one."""

from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from gateway.config.diagnostics import Report
from gateway.config.format.services import ServiceDef
from gateway.config.reading.document import Document

_AS_TEXT = "give the PEM text with its line breaks, or name its file in a variable's _FILE"


def check_tls(service: ServiceDef, document: Document[Any], report: Report) -> None:
    if (tls := service.tls) is None:
        return

    def error(key: str, message: str, hint: str) -> None:
        report.error("invalid-certificate", f"tls.{key} {message}", document.at(tls, key), hint)

    given = {key: text for key in tls.__struct_fields__ if (text := getattr(tls, key))}
    known = {key: text.encode() for key, text in given.items() if "${" not in text}
    for key, other in (("certificate", "key"), ("key", "certificate")):
        if key in known and other not in given:
            error(key, f"needs tls.{other}", f"add `{other}:`")
    urls = (service.base_url, service.auth.token_url or "http:")
    if known and all(url.lower().startswith("http:") for url in urls):
        error(next(iter(known)), "has no effect on an http URL", "write https in `base_url`")
    chains = {}
    for key in known.keys() - {"key"}:
        try:
            chains[key] = x509.load_pem_x509_certificates(known[key])
        except ValueError:
            error(key, "holds no readable certificate", _AS_TEXT)
    if "key" in known:
        try:
            public = load_pem_private_key(known["key"], None).public_key()
        except TypeError:
            error("key", "has a passphrase", "remove it with `openssl pkey`")
        except (ValueError, UnsupportedAlgorithm):
            error("key", "holds no readable private key", _AS_TEXT)
        else:
            if "certificate" in chains and chains["certificate"][0].public_key() != public:
                hint = "put the gateway's own certificate first, and check that the two are a pair"
                error("key", "is not the key of tls.certificate", hint)
