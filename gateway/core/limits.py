"""How much input the gateway accepts. Each limit is a setting named `GATEWAY_MAX_<FIELD>`."""

from pydantic import ByteSize, PositiveInt
from pydantic_settings import SettingsConfigDict

from gateway.core.variables import FromVariables

MIB = 1024 * 1024


class Limits(FromVariables):
    model_config = SettingsConfigDict(env_prefix="GATEWAY_MAX_")

    file_size: ByteSize = ByteSize(5 * MIB)
    file_depth: PositiveInt = 100
    file_nodes: PositiveInt = 1_000_000
    spec_size: ByteSize = ByteSize(50 * MIB)
    spec_seconds: PositiveInt = 30
    header_size: ByteSize = ByteSize(64 * 1024)
    body_size: ByteSize = ByteSize(MIB)
    body_values: PositiveInt = 100_000
    body_depth: PositiveInt = 64
    upload_size: ByteSize = ByteSize(25 * MIB)
    spooled_size: ByteSize = ByteSize(1024 * MIB)
    requests: PositiveInt = 1000
    user_requests: PositiveInt = 250
    answer_size: ByteSize = ByteSize(16 * MIB)
    tool_answer_size: ByteSize = ByteSize(256 * 1024)
    bundle_size: ByteSize = ByteSize(64 * MIB)
    bundle_entries: PositiveInt = 10_000
    wasm_memory: ByteSize = ByteSize(64 * MIB)
    event_size: ByteSize = ByteSize(256 * 1024)
    event_queue: PositiveInt = 10_000
    chain_depth: PositiveInt = 8
    page_size: PositiveInt = 200
    filter_values: PositiveInt = 200
    inbox_reads: PositiveInt = 1000
    search_page_size: PositiveInt = 50
    automatic_steps: PositiveInt = 100
    cursor_walk: PositiveInt = 50
    list_calls: PositiveInt = 250
    join_reads: PositiveInt = 200
    join_concurrency: PositiveInt = 8
    export_rows: PositiveInt = 100_000
    download_size: ByteSize = ByteSize(1024 * MIB)
    bulk_rows: PositiveInt = 200
    batch_rows: PositiveInt = 100_000
    batch_file_size: ByteSize = ByteSize(25 * MIB)
    batch_unpacked_size: ByteSize = ByteSize(250 * MIB)
    batch_writes: PositiveInt = 4
    running_batches: PositiveInt = 4
    list_items: PositiveInt = 1000
    comment_length: PositiveInt = 10_000
    comments: PositiveInt = 500
    saved_views: PositiveInt = 200
    verify_requests: PositiveInt = 5000
    verify_rows: PositiveInt = 2000

    def describe(self, name: str) -> str:
        """Name a limit for a refusal: `the limit of 1.0MiB (GATEWAY_MAX_BODY_SIZE)`."""
        value = getattr(self, name)
        shown = value.human_readable() if isinstance(value, ByteSize) else f"{value:,}"
        return f"the limit of {shown} (GATEWAY_MAX_{name.upper()})"
