import os
import subprocess

from tests.support.files import write


class Repo:
    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True, exist_ok=True)
        self.git("init", "--initial-branch=main")

    def git(self, *arguments):
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
        isolated = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull}
        command = ["git", *identity, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.path, env=isolated, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def commit(self, files, message="Change", key=None):
        write(self.path, files)
        self.git("add", "--all")
        signing = [
            "-c",
            "gpg.format=ssh",
            "-c",
            f"user.signingKey={key}",
            "-c",
            "commit.gpgSign=true",
        ]
        self.git(*(signing if key else []), "commit", "--allow-empty", "-m", message)
        return self.git("rev-parse", "HEAD")
