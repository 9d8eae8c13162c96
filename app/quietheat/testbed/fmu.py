"""Giving a real BOPTEST its test case.

Its images hold none. A case exists as soon as its FMU lies under the right key in BOPTEST's S3 bucket.
"""

import hashlib
import time
from dataclasses import dataclass, field
from typing import Any

import httpx

from quietheat.errors import InputError, PlantError
from quietheat.service.settings import is_loopback
from quietheat.testbed.plant import TEST_CASE

OBJECT_KEY = f"testcases/ibpsa/{TEST_CASE}/{TEST_CASE}.fmu"
MAX_BYTES = 100 * 2**20
"""GitHub's limit for an ordinary file."""
_RETRY_PAUSES_S = (1.0, 3.0)
_TIMEOUT_S = 60.0


@dataclass(frozen=True)
class Bucket:
    url: str
    name: str
    region: str
    access_key: str
    secret_key: str = field(repr=False)


def git_blob_id(content: bytes) -> str:
    """What `git hash-object` prints, and so what a tag's tree says a file must be."""
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def store_fmu(url: str, blob_id: str, bucket: Bucket) -> bool:
    """Whether it had to be downloaded. Nothing is stored unless it has this id."""
    address = _http_url(url, "the FMU's address")
    client = _connect(bucket)
    from botocore.exceptions import BotoCoreError, ClientError

    try:
        if git_blob_id(_stored(client, bucket)) == blob_id:
            return False
        client.put_object(Bucket=bucket.name, Key=OBJECT_KEY, Body=_download(address, blob_id))
    except (BotoCoreError, ClientError) as error:
        raise PlantError(f"the S3 store did not take the FMU: {error}") from error
    return True


def _http_url(url: str, what: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InputError(f"{what} must be an http:// or https:// URL")


def _connect(bucket: Bucket) -> Any:
    try:
        import boto3
        from botocore.config import Config
    except ImportError as error:
        raise InputError("this needs boto3: install quietheat with its 's3' extra") from error
    config = Config(
        s3={"addressing_style": "path"},
        proxies={} if is_loopback(_http_url(bucket.url, "the S3 store's address").host) else None,
        connect_timeout=5,
        retries={"mode": "standard", "max_attempts": 2},
        # Stores other than Amazon's lag behind its newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    try:
        # With the pair given here, boto3 looks nowhere else: not in ~/.aws, nor at a cloud's metadata address.
        return boto3.client(
            "s3",
            endpoint_url=bucket.url,
            region_name=bucket.region,
            aws_access_key_id=bucket.access_key,
            aws_secret_access_key=bucket.secret_key,
            config=config,
        )
    except ValueError as error:
        raise InputError(f"the S3 store: {error}") from error


def _stored(client: Any, bucket: Bucket) -> bytes:
    """Empty if there is none. A missing bucket is made."""
    try:
        return bytes(client.get_object(Bucket=bucket.name, Key=OBJECT_KEY)["Body"].read(MAX_BYTES))
    except client.exceptions.NoSuchBucket:
        # S3 refuses to be told its default region.
        place = {"CreateBucketConfiguration": {"LocationConstraint": bucket.region}}
        client.create_bucket(Bucket=bucket.name, **({} if bucket.region == "us-east-1" else place))
    except client.exceptions.NoSuchKey:
        pass
    return b""


def _download(address: httpx.URL, blob_id: str) -> bytes:
    for pause_s in (0, *_RETRY_PAUSES_S):
        time.sleep(pause_s)
        try:
            content = _get(address)
        except httpx.HTTPStatusError as error:
            fault = f"status {error.response.status_code}"
            if error.response.is_client_error and error.response.status_code != 429:
                break
        except httpx.HTTPError as error:
            fault = str(error) or type(error).__name__
        else:
            if (found := git_blob_id(content)) == blob_id:
                return content
            fault = f"its {len(content):,} bytes have the git blob id {found}, not {blob_id}"
            break
    shown = address.copy_with(username=None, password=None, query=None)
    raise PlantError(f"the FMU from {shown} was not stored: {fault}")


def _get(address: httpx.URL) -> bytes:
    content = bytearray()
    with httpx.stream(
        "GET", address, timeout=_TIMEOUT_S, follow_redirects=True, trust_env=not is_loopback(address.host)
    ) as reply:
        for chunk in reply.raise_for_status().iter_bytes():
            content += chunk
            if len(content) > MAX_BYTES:
                raise PlantError(f"the FMU was not stored: it is larger than {MAX_BYTES:,} bytes")
    return bytes(content)
