"""Microsoft's App Configuration provider and ours read the same seeded stores alike."""

import json
import os
import random
import subprocess
import unittest
from collections.abc import Iterator

import requests
from azure.appconfiguration.provider import SettingSelector, load
from test_official_clients import AZURE

STORE = AZURE["app_configuration"]["connection_string"]
STORES = 25 * int(os.environ.get("HUBAUTH_TEST_SCALE", "1"))
LABELS = ["dev", "prod", "west europe"]
# No key is the start of another, as Python does not flatten JSON into its keys.
KEYS = ["Chat", "Orders:Bus", "Hubs", "a b"]


def put(key: str, label: str | None, value: str, content_type: str | None) -> None:
    control = AZURE["control"]
    requests.post(
        control["url"] + "/settings",
        headers={"Authorization": "Bearer " + control["token"]},
        json={"key": key, "label": label, "value": value, "content_type": content_type},
        timeout=10,
    ).raise_for_status()


def connection(rng: random.Random) -> str:
    """The command lists only connections, so each value is one, with a host of its own."""
    return f"Endpoint=https://h{rng.getrandbits(40)}.service.signalr.net;AuthType=azure"


def tree(rng: random.Random, depth: int) -> object:
    if depth == 0 or rng.random() < 0.3:
        return connection(rng)
    if rng.random() < 0.3:
        return [tree(rng, depth - 1) for _ in range(rng.randrange(3))]
    names = rng.sample(["east", "west", "dev"], rng.randrange(3))
    return {name: tree(rng, depth - 1) for name in names}


def fill(rng: random.Random, prefixes: list[str]) -> None:
    for key in [prefix + key for prefix in prefixes for key in KEYS]:
        for label in rng.sample([None, *LABELS], rng.randrange(4)):
            if rng.random() < 0.5:
                put(key, label, json.dumps(tree(rng, 2)), "application/json")
            else:
                # What is not valid JSON stays text.
                kind = rng.choice([None, "text/plain", "application/json"])
                put(key, label, connection(rng), kind)


def flattened(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value.removeprefix("Endpoint=").split(";")[0]
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from flattened(f"{key}:{index}", item)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from flattened(f"{key}:{name}", item)


def theirs(labels: list[str], prefixes: list[str]) -> dict[str, str]:
    selects = [
        SettingSelector(key_filter=prefix + "*", label_filter=label)
        for label in ["\0", *labels]
        for prefix in prefixes
    ]
    with load(
        connection_string=STORE,
        selects=selects,
        trim_prefixes=prefixes,
        replica_discovery_enabled=False,
    ) as settings:
        return dict(pair for key in settings for pair in flattened(key, settings[key]))


def ours(labels: list[str], prefixes: list[str]) -> dict[str, str]:
    options = [f"--label={label}" for label in labels]
    options += [f"--key-prefix={prefix}" for prefix in prefixes]
    listed = subprocess.run(
        [os.environ["HUBAUTH"], "endpoints", "--all", "--json", *options],
        env={
            "HUBAUTH_APP_CONFIG": STORE,
            "HUBAUTH_CA_FILE": os.environ["HUBAUTH_CA_FILE"],
        },
        capture_output=True,
        check=True,
    )
    return {entry["name"]: entry["endpoint"] for entry in json.loads(listed.stdout)}


class Provider(unittest.TestCase):
    def test_seeded_stores_give_the_same_settings(self) -> None:
        compared = 0
        for seed in range(STORES):
            rng = random.Random(seed)
            # Each seed has its own part of the emulator's one store.
            prefixes = [f"seed{seed}/{name}:" for name in ("all", "shop")]
            fill(rng, prefixes)
            labels = rng.sample(LABELS, rng.randrange(3))
            prefixes = rng.sample(prefixes, rng.randint(1, 2))
            with self.subTest(seed=seed, labels=labels, prefixes=prefixes):
                expected = theirs(labels, prefixes)
                self.assertEqual(ours(labels, prefixes), expected)
                compared += len(expected)
        self.assertGreater(compared, STORES)
