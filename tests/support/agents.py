"""The official MCP clients. Each returns the tools' names, and the results of its calls."""

import asyncio
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx2
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.support.files import ROOT, node_folder


def in_python(url, token, calls, _, **options):
    async def run():
        headers = {"authorization": f"Bearer {token}"}
        async with (
            httpx2.AsyncClient(headers=headers, trust_env=False, **options) as http,
            Client(streamable_http_client(url, http_client=http)) as client,
        ):
            names = [tool.name for tool in (await client.list_tools()).tools]
            return names, [(await client.call_tool(*call)).structured_content for call in calls]

    with ThreadPoolExecutor(1) as apart:  # Playwright keeps a loop running on this thread
        return apart.submit(asyncio.run, run()).result()


def in_typescript(url, token, calls, folder):
    shutil.copy(ROOT / "tests/support/agent.mjs", folder)
    (folder / "node_modules").symlink_to(node_folder() / "node_modules")
    return json.loads(
        subprocess.check_output(["node", "agent.mjs", url, token, json.dumps(calls)], cwd=folder)
    )
