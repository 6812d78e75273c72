"""Behind a real nginx, and in the conditions that an orchestrator makes."""

import os
import shutil
import socket
import subprocess
import time

import httpx
import psutil
import pytest
import yaml

from cosieve_engine.parallel import cpu_quota
from tests.support import processes
from tests.support.corpora import ROOT
from tests.support.processes import free_port, running, wait_until

NAME = "search.example.org"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(params=["cuts the prefix off", "leaves it on"])
def proxy(request, animals_path, tmp_path):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not nginx:
        assert not os.environ.get("CI"), "CI must have nginx"
        pytest.skip("nginx is not installed")
    path, port = shutil.copytree(animals_path, tmp_path / "index"), free_port()
    flags = "--root-path", "/cosieve", "--allowed-host", NAME, "--writable"
    with running("serve", path, *flags) as server:
        upstream = f"{server.base_url.port}{'/' * request.param.startswith('cuts')}"
        location = (ROOT / "deploy/nginx.conf").read_text().replace("8000/", upstream)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {tmp_path}/{kind};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
            f"http {{ access_log off; {folders}"
            f"server {{ listen 127.0.0.1:{port};\n{location} }} }}"
        )
        process = subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        try:
            wait_until(lambda: is_listening(port))
            address = f"http://127.0.0.1:{port}/cosieve"
            with httpx.Client(base_url=address, headers={"Host": NAME}, trust_env=False) as client:
                yield client
        finally:
            process.terminate()
            process.wait()


def test_behind_nginx(proxy):
    id = {"id": "a//b/../c"}
    assert proxy.put("/documents", params=id, json={"text": "Newts"}).status_code == 200
    assert proxy.get("/documents", params=id).json()["text"] == "Newts"
    assert proxy.get("/search/?q=x").headers["location"] == "/cosieve/search?q=x"
    assert proxy.get("/openapi.json").json()["servers"] == [{"url": "/cosieve"}]
    for path in ("/", "/docs", "/static/main.js", "/readyz", "/search?q=owl", "/index", "/metrics"):
        assert (proxy.head(path).status_code, proxy.head(path).content) == (200, b""), path
    assert proxy.get("/search?q=owl", headers={"Host": "evil.example"}).status_code == 403


def test_a_foreign_name_warns_once(server):
    for _ in range(3):
        assert server.get("/index", headers={"Host": "evil.example"}).status_code == 200
    wait_until(lambda: "--allowed-host" in server.log)
    time.sleep(0.1)
    assert server.log.count("--allowed-host") == 1


@pytest.mark.parametrize(("trusted", "prefix"), [("127.0.0.0/8", "/x"), ("10.0.0.1", "")])
def test_only_a_named_proxy_is_believed(animals_path, trusted, prefix):
    with running(
        "serve", animals_path, "--trusted-proxy", trusted, "--allowed-host", NAME
    ) as server:
        moved = server.get("/index/", headers={"X-Forwarded-Prefix": "/x"})
        assert moved.headers["location"] == f"{prefix}/index"
        named = server.get("/index", headers={"Host": "inner", "X-Forwarded-Host": NAME})
        assert named.status_code == (200 if prefix else 403)


def test_the_manifests_settings(animals_path, tmp_path):
    deployment, _ = yaml.safe_load_all((ROOT / "deploy/kubernetes.yaml").read_text())
    [container] = deployment["spec"]["template"]["spec"]["containers"]
    (tmp_path / "key").write_text("sesame\n")
    moved = {"/data/index": animals_path, "/secret/api-key": tmp_path / "key"}
    arguments = [moved.get(own, own) for own in container["args"]]
    with running(*arguments, "--keep-alive", 1) as server:
        assert server.get("/index").status_code == 401
        assert server.get("/index", headers={"Authorization": "Bearer sesame"}).status_code == 200
        assert "Heron" not in server.get("/openapi.json").text.title()
        with socket.create_connection(("127.0.0.1", server.base_url.port), timeout=30) as idle:
            idle.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
            assert idle.makefile("rb").read().endswith(b"\r\n\r\n")


def test_the_patch_for_writes(animals_path, tmp_path):
    patch = yaml.safe_load((ROOT / "deploy/kubernetes-writable.yaml").read_text())
    [container] = patch["spec"]["template"]["spec"]["containers"]
    moved = {"/data/index": shutil.copytree(animals_path, tmp_path / "index")}
    for path in ("/secret/api-key", "/write-secret/write-key"):
        moved[path] = tmp_path / path.rpartition("/")[2]
        moved[path].write_text(moved[path].name)
    with running(*(moved.get(own, own) for own in container["args"])) as server:
        for key, is_taken in (("api-key", False), ("write-key", True)):
            headers = {"Authorization": f"Bearer {key}", "Host": "cosieve"}
            answer = server.put("/documents/a", json={"text": "Owls"}, headers=headers)
            assert answer.is_success == is_taken
        assert server.get("/readyz", headers={"Host": "10.0.0.7:8000"}).is_success  # A probe.


def test_the_variables_that_kubernetes_sets(monkeypatch, animals_path):
    from cosieve_app.settings import Settings

    monkeypatch.setenv("COSIEVE_PORT", "tcp://10.0.0.7:80")
    monkeypatch.setenv("COSIEVE_API_KEY", "sesame\n")
    settings = Settings(index=animals_path)
    assert (settings.port, settings.api_key.get_secret_value()) == (8000, "sesame")
    done = processes.cosieve("serve", animals_path, env={"COSIEVE_API_KEY": "\n"}, status=2)
    assert "api_key: is blank" in done.stderr


def workers(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "spawn_main" in str(child.cmdline())]


def test_a_worker_that_cannot_start_is_a_failure(animals_path, tmp_path):
    path = shutil.copytree(animals_path, tmp_path / "index")
    with running("serve", path, "--workers", 2) as server:
        wait_until(lambda: server.log.count("startup complete") == 2)
        shutil.rmtree(path)
        workers(server)[0].kill()
        assert server.process.wait(60) == 1
        assert "a worker could not start" in server.log


def test_workers_end_with_a_killed_parent(animals_path, tmp_path):
    with running("serve", animals_path, "--workers", 2, env={"TMPDIR": str(tmp_path)}) as server:
        server.process.kill()
        wait_until(lambda: not is_listening(server.base_url.port))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (
            {"cpu.max": "max 100000", "a/cpu.max": "150000 100000", "a/b/cpu.max": "800000 100000"},
            2,
        ),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_quota_of_a_container(tmp_path, files, expected):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": "0::/a/b\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == expected
