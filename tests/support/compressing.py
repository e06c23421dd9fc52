"""Debian's Apache and nginx before a backend, compressing its answers as they are usually told to."""

from contextlib import contextmanager

from tests.support.company import listening
from tests.support.files import program, write
from tests.support.waiting import free_port


@contextmanager
def apache(folder, upstream):
    port, modules = (
        free_port(),
        ["mpm_event", "authz_core", "filter", "deflate", "proxy", "proxy_http"],
    )
    loads = (f"LoadModule {m}_module /usr/lib/apache2/modules/mod_{m}.so\n" for m in modules)
    config = f"""
        ServerName localhost
        Listen 127.0.0.1:{port}
        PidFile {folder}/apache.pid
        ErrorLog {folder}/errors.log
        User nobody
        Group nogroup
        AddOutputFilterByType DEFLATE application/json
        ProxyPass / {upstream}/
    """
    write(folder, {"apache.conf": "".join(loads) + config})
    command = [program("apache2"), "-d", folder, "-f", "apache.conf", "-X"]
    with listening(command, port, folder / "apache.log"):
        yield f"http://127.0.0.1:{port}"


@contextmanager
def nginx(folder, upstream):
    port, kinds = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    config = f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {"".join(f"{kind}_temp_path {folder};" for kind in kinds)}
            gzip on; gzip_types application/json;
            server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass {upstream}; }} }}
        }}
    """
    write(folder, {"nginx.conf": config})
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with listening(command, port, folder / "nginx.log"):
        yield f"http://127.0.0.1:{port}"
