import ssl
import subprocess
from pathlib import Path


class Authority:
    """A certificate authority in a folder of its own, with a certificate for a server and one for a client."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.certificate, self.key = self._create("authority")
        self.server = self.issue("server")
        self.client = self.issue("client")

    def _create(self, name: str, *options: object, passphrase: str | None = None) -> tuple[Path, Path]:
        certificate, key = self.folder / f"{name}.crt", self.folder / f"{name}.key"
        protection = ["-passout", f"pass:{passphrase}"] if passphrase else ["-noenc"]
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-days", 2,
                   "-subj", f"/CN={name}", "-out", certificate, "-keyout", key, *protection, *options]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return certificate, key

    def issue(self, name: str, passphrase: str | None = None, uris: tuple[str, ...] = ()) -> tuple[Path, Path]:
        """A certificate for 127.0.0.1, and its key."""
        alternatives = ",".join(["subjectAltName=IP:127.0.0.1", *(f"URI:{uri}" for uri in uris)])
        return self._create(name, "-CA", self.certificate, "-CAkey", self.key, "-addext", alternatives,
                            "-addext", "basicConstraints=CA:FALSE", passphrase=passphrase)

    def flags(self) -> list[object]:
        """The settings that give a server its identity, and this authority to trust."""
        return ["--tls-cert-file", self.server[0], "--tls-key-file", self.server[1],
                "--tls-ca-cert-file", self.certificate]

    def context(self, identity: tuple[Path, Path] | None) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.certificate)
        if identity:
            context.load_cert_chain(*identity)
        return context
